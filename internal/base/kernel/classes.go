package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A model of several equations multiplies each block by several vectors. One at a time, that goes only as
// fast as the block can be read; two or three at a time, each value read is used as often.

// classLoops is one form of the loops for such models.
type classLoops struct {
	// By the number of equations, two or three; nil where there are none but the loops for one.
	combine [4]func(dst, block, coefficients *float64, columns, strips int)
	addDots [4]func(sums *float64, stride int, block, v *float64, panels, distance int)
	// stripRows is how many rows combine takes at once.
	stripRows int

	halveGaps                     func(columns []Vector)
	normalizeRoots, negateSquares func(columns []Vector, byRow *Vector)
}

var portableClasses = classLoops{
	halveGaps:      halveGapsPortable,
	normalizeRoots: normalizeRootsPortable,
	negateSquares:  negateSquaresPortable,
}

// takesSeveral reports whether the loops for several equations serve the block.
func (b *Block) takesSeveral(equations, width int) bool {
	return active.classes.stripRows > 0 && equations > 1 && width > 0 && b.rows > 0 && !b.IsSparse()
}

// groupSize takes equations by threes, but leaves none on its own.
func groupSize(left int) int {
	if left == 2 || left == 4 {
		return 2
	}
	return 3
}

// CombineEach is Combine for several equations, whose coefficients follow one another.
func (b *Block) CombineEach(dst []Vector, coefficients []float64) {
	width := len(coefficients) / len(dst)
	if !b.takesSeveral(len(dst), width) {
		for e := range dst {
			b.Combine(&dst[e], coefficients[e*width:][:width])
		}
		return
	}
	columns := b.padded[:b.dense:b.dense][:width]
	strips := (b.rows-1)/active.classes.stripRows + 1
	for e := 0; e < len(dst); {
		size := groupSize(len(dst) - e)
		active.classes.combine[size](&dst[e][0], &columns[0][0], &coefficients[e*width], width, strips)
		e += size
	}
}

// AddDotsEach is AddDots for several vectors, whose sums follow one another. It clears their unused rows.
func (b *Block) AddDotsEach(sums []float64, vectors []Vector) {
	width := len(sums) / len(vectors)
	for e := range vectors {
		clear(vectors[e][b.rows:])
	}
	if !b.takesSeveral(len(vectors), width) {
		for e := range vectors {
			b.AddDots(sums[e*width:][:width], vectors[e][:b.rows])
		}
		return
	}
	columns := b.padded[:b.dense:b.dense][:width]
	stride := paddedWidth(width) // The last panel of four overhangs.
	b.scratch = append(b.scratch[:0], make([]float64, len(vectors)*stride)...)
	distance := 8 * BlockRows * len(b.padded) // to the next of a run of leased blocks
	for e := 0; e < len(vectors); {
		size := groupSize(len(vectors) - e)
		active.classes.addDots[size](&b.scratch[e*stride], stride, &columns[0][0], &vectors[e][0], (width+3)/4, distance)
		e += size
		distance = 0
	}
	for e := range vectors {
		floats.Add(sums[e*width:][:width], b.scratch[e*stride:][:width])
	}
}

// HalveGaps replaces each value by half its excess over the largest in its row.
func HalveGaps(columns []Vector) { active.classes.halveGaps(columns) }

// NormalizeRoots scales each row so that its squares sum to 1, and sets sums to what they summed to.
func NormalizeRoots(columns []Vector, sums *Vector) { active.classes.normalizeRoots(columns, sums) }

// NegateSquares replaces each value by minus its square times its row's weight.
func NegateSquares(columns []Vector, weights *Vector) { active.classes.negateSquares(columns, weights) }

func halveGapsPortable(columns []Vector) {
	largest := columns[0]
	for k := 1; k < len(columns); k++ {
		for i, value := range &columns[k] {
			largest[i] = max(largest[i], value)
		}
	}
	for k := range columns {
		for i, value := range &columns[k] {
			columns[k][i] = (value - largest[i]) / 2
		}
	}
}

func normalizeRootsPortable(columns []Vector, sums *Vector) {
	clear(sums[:])
	for k := range columns {
		for i, root := range &columns[k] {
			sums[i] += root * root
		}
	}
	var scales Vector
	for i, sum := range sums {
		scales[i] = 1 / math.Sqrt(sum)
	}
	scaleRowsPortable(columns, columns, &scales, BlockRows)
}

func negateSquaresPortable(columns []Vector, weights *Vector) {
	for k := range columns {
		for i, root := range &columns[k] {
			columns[k][i] = -root * root * weights[i]
		}
	}
}
