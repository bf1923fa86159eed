// Package kernel holds the inner loops of model fitting. Each has forms in
// assembly, chosen at run time, and a plain twin in portable.go. The build tag
// purego leaves the assembly out.
package kernel

//go:generate go run -C gen . -out ../avx_amd64.s -stubs ../avx_amd64.go -pkg kernel

import (
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

// BlockRows is the height of a Block: enough to spread the cost of reducing
// each tile, while a few dozen columns still fit the second-level cache.
const BlockRows = 256

// Vector holds one number for each row of a Block.
type Vector = [BlockRows]float64

// Block is a column-major slab of up to BlockRows rows.
type Block struct {
	Shape
	// The vector loops read whole tiles, so zero columns follow the dense ones,
	// and whole strips of rows, so Resize keeps the unused rows at zero.
	padded  []Vector
	entries []Entries // by run
	rows    int
	scratch []float64
	// ahead has, for each tile of the Gram, where some column reads on from; see Pack.
	ahead []*float64
}

// paddedWidth rounds up to whole panels of four and leaves room for the last
// tile of three to overhang.
func paddedWidth(columns int) int {
	return (columns+3)/4*4 + 2
}

// NewBlock returns a dense block of zeros with no rows in use.
func NewBlock(columns int) *Block { return NewBlockOf(NewShape(columns)) }

// NewBlockOf is NewBlock for any shape.
func NewBlockOf(s Shape) *Block { return blockIn(make([]Vector, paddedWidth(s.dense)), s) }

// blockIn makes a block of storage whose padding is zero.
func blockIn(padded []Vector, s Shape) *Block {
	b := &Block{Shape: s, padded: padded, entries: make([]Entries, len(s.runs))}
	if panels := (s.dense + 3) / 4; active.readsAhead {
		b.ahead = slices.Repeat([]*float64{&b.padded[0][0]}, panels*(panels+1)/2)
	}
	return b
}

// Resize sets the number of rows in use.
func (b *Block) Resize(rows int) {
	if rows < b.rows {
		for j := range b.dense {
			clear(b.padded[j][rows:b.rows])
		}
	}
	b.rows = rows
}

// Column returns the rows in use of the dense column j, to read or to fill.
func (b *Block) Column(j int) []float64 {
	return b.padded[:b.dense][b.place(j)][:b.rows]
}

// Columns returns some whole dense columns, of which only the rows in use may be set.
func (b *Block) Columns(first, count int) []Vector {
	return b.padded[:b.dense:b.dense][b.place(first):][:count]
}

// Combine sets dst to the sum of the leading columns times their coefficients.
func (b *Block) Combine(dst *Vector, coefficients []float64) {
	if b.IsSparse() {
		b.combineSparse(dst, coefficients)
	} else {
		b.combineDense(dst, coefficients)
	}
}

func (b *Block) combineDense(dst *Vector, coefficients []float64) {
	if len(coefficients) == 0 || b.rows == 0 {
		clear(dst[:])
		return
	}
	active.combine(dst, b.padded[:b.dense][:len(coefficients)], coefficients, b.rows)
}

// AddDots adds to each sum the inner product of its column with v, which has the rows in use.
func (b *Block) AddDots(sums, v []float64) {
	if len(v) != b.rows {
		panic("kernel: vector and block differ in height")
	}
	if b.IsSparse() {
		b.addSparseDots(sums, v)
	} else {
		b.addDenseDots(sums, v)
	}
}

func (b *Block) addDenseDots(sums, v []float64) {
	if len(sums) > 0 {
		active.addDots(sums, b.padded[:b.dense][:len(sums)], v)
	}
}

// ScaleRows sets the leading columns to those of src, which has the same runs and may be b, with each row
// times its factor. Factors past the rows in use must be finite.
func (b *Block) ScaleRows(src *Block, factors *Vector, columns int) {
	b.Resize(src.rows)
	dense, runs := b.leading(columns)
	if dense > 0 && b.rows > 0 {
		active.scaleRows(b.padded[:b.dense][:dense], src.padded[:src.dense][:dense], factors, b.rows)
	}
	for r := range runs {
		b.entries[r].scaleRows(&src.entries[r], factors[:b.rows])
	}
}

// Gram accumulates the cross-products of a block's columns.
type Gram struct {
	Shape
	sums   []float64
	stride int
	// leading is how many columns have their products with all the others.
	leading int
}

// NewGram returns a zero Gram for dense blocks with the given number of columns.
func NewGram(columns int) *Gram { return NewGramOf(NewShape(columns)) }

// NewGramOf is NewGram for blocks of any shape.
func NewGramOf(s Shape) *Gram {
	stride := paddedWidth(s.columns)
	return &Gram{Shape: s, sums: make([]float64, stride*stride), stride: stride, leading: s.columns}
}

// NewLeadingGram is NewGram for only the products in which one column is among so many leading ones.
func NewLeadingGram(leading, columns int) *Gram {
	stride := paddedWidth(columns)
	rows := paddedWidth(leading + 4) // A spare tile may follow them.
	return &Gram{Shape: NewShape(columns), sums: make([]float64, rows*stride), stride: stride, leading: leading}
}

// Reset sets every sum to zero.
func (g *Gram) Reset() { clear(g.sums) }

// At returns the sum of products of columns i and j.
func (g *Gram) At(i, j int) float64 { return g.sums[g.cell(i, j)] }

func (g *Gram) cell(i, j int) int {
	if g.places != nil {
		i, j = g.places[i], g.places[j]
	}
	return min(i, j)*g.stride + max(i, j)
}

// AddBlock adds B'B.
func (g *Gram) AddBlock(b *Block) {
	if b.columns != g.columns || !slices.Equal(b.runs, g.runs) {
		panic("kernel: block and Gram differ in shape")
	}
	if b.rows > 0 {
		active.addGram(g, b)
		g.addRuns(b)
	}
}

// Add adds the sums of another Gram of the same width.
func (g *Gram) Add(other *Gram) {
	if slices.Equal(g.runs, other.runs) {
		floats.Add(g.sums, other.sums)
		return
	}
	for i := range g.columns {
		for j := i; j < g.columns; j++ {
			g.sums[g.cell(i, j)] += other.At(i, j)
		}
	}
}

// Rows is a list of row numbers whose range is known, so that Gather can check
// its bounds once in place of once a row.
type Rows struct {
	numbers     []int32
	limit       int
	consecutive bool
}

// NewRows wraps row numbers, which must not change afterwards.
func NewRows(numbers []int32) Rows {
	limit, gaps := 0, int32(0)
	for i, number := range numbers {
		gaps |= number - numbers[0] - int32(i)
		limit = max(limit, int(uint32(number))+1) // A negative number is out of any range.
	}
	return Rows{numbers, limit, gaps == 0}
}

var sequence atomic.Pointer[[]int32]

// AllRows returns the rows 0 to n − 1. Every caller shares one list, which only grows.
func AllRows(n int) Rows {
	if known := sequence.Load(); known != nil && len(*known) >= n {
		return Rows{(*known)[:n:n], n, true}
	}
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	sequence.Store(&numbers)
	return Rows{numbers, n, true}
}

// Numbers returns the row numbers.
func (r Rows) Numbers() []int32 { return r.numbers }

// Limit returns the length that a column needs to have all the rows.
func (r Rows) Limit() int { return r.limit }

// Slice returns the rows at positions [from, to).
func (r Rows) Slice(from, to int) Rows { return Rows{r.numbers[from:to], r.limit, r.consecutive} }

// Gather sets dst[i] to src[rows[i]] − shift.
func Gather(dst, src []float64, rows Rows, shift float64) {
	const twoBlocks = 2 * 8 * BlockRows // The next block reads on from here.
	gather(dst, src, rows, shift, twoBlocks)
}

// gather prefetches so many bytes past what it reads.
func gather(dst, src []float64, rows Rows, shift float64, distance int) {
	if len(src) < rows.limit || len(dst) != len(rows.numbers) {
		panic("kernel: rows out of range")
	}
	if rows.consecutive && len(dst) > 0 {
		active.subtract(dst, src[rows.numbers[0]:], shift, distance)
	} else {
		active.gather(dst, src, rows.numbers, shift, distance)
	}
}

// ExpLimit is where Exp levels off: far enough out to be nothing, or everything,
// yet near enough that the result can be squared or divided by.
const ExpLimit = 300

// Exp replaces each value x by e^x, taking x as at most ExpLimit in size.
func Exp(values []float64) { active.exp(values) }

// Log replaces each value by its logarithm. They must be finite, and at least 1e-300.
func Log(values []float64) { active.log(values) }

// Extremes is the least and greatest of some values, NaN apart: +Inf and −Inf if there are none.
type Extremes struct {
	Least, Greatest float64
	// Finite is true only if every value is. It is false too if their sum overflows.
	Finite bool
}

// ExtremesOf reads the values once.
func ExtremesOf(values []float64) Extremes { return active.extremes(values) }
