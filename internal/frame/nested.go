package frame

import (
	"slices"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/base/parallel"
)

// Nesting is Cross(FactorOf(outer).Codes, FactorOf(inner)), as for PSUs that are numbered within strata.
type Nesting struct {
	Factor
	// OuterValues has the distinct outer values in order, and OuterOf the place among them of each pair's.
	OuterValues []float64
	OuterOf     []int32
}

// NestWhole numbers the pairs in one pass, with no codes for either column alone. It gives up unless
// every value is a whole number, and a table of all the pairs within their ranges is no longer than they are.
func NestWhole(outer, inner []float64) (n Nesting, ok bool) {
	outerLow, height := wholeRange(outer)
	innerLow, width := wholeRange(inner)
	if height == 0 || width == 0 || height > len(outer)/width {
		return n, false
	}
	cells, present := grid{outerLow, innerLow, height, width}.locate(outer, inner)
	if cells == nil {
		return n, false
	}
	innerCodes, innerCount := numberColumns(present, width)
	codes := make([]int32, len(present))
	for cell, occurs := range present {
		if !occurs {
			continue
		}
		value := float64(outerLow + cell/width)
		if len(n.OuterValues) == 0 || n.OuterValues[len(n.OuterValues)-1] != value {
			n.OuterValues = append(n.OuterValues, value)
		}
		outerCode := len(n.OuterValues) - 1
		codes[cell] = int32(len(n.Values))
		n.OuterOf = append(n.OuterOf, int32(outerCode))
		n.Values = append(n.Values, float64(outerCode*innerCount+innerCodes[cell%width]))
	}
	if len(n.Values) < len(present) {
		for row, cell := range cells {
			cells[row] = codes[cell]
		}
	}
	n.Codes = cells
	return n, true
}

// grid is a table of all pairs of whole numbers within two ranges, held by rows.
type grid struct{ outerLow, innerLow, height, width int }

// nestingThreads is enough to keep up with memory.
const nestingThreads = 2

// locate returns each pair's cell, and which cells have a pair. They are nil unless every value is whole.
func (g grid) locate(outer, inner []float64) (cells []int32, present []bool) {
	cells = make([]int32, len(outer))
	var seen [nestingThreads][]bool // by worker
	var fractional [nestingThreads]bool
	parallel.Stretches(nestingThreads, len(outer), func(worker, from, to int) {
		if seen[worker] == nil {
			seen[worker] = make([]bool, g.height*g.width)
		}
		if !g.locateWhole(cells[from:to], seen[worker], outer[from:to], inner[from:to]) {
			fractional[worker] = true
		}
	})
	if slices.Contains(fractional[:], true) {
		return nil, nil
	}
	present = make([]bool, g.height*g.width)
	for _, own := range seen {
		for cell, occurs := range own {
			present[cell] = present[cell] || occurs
		}
	}
	return cells, present
}

func (g grid) locateWhole(cells []int32, present []bool, outer, inner []float64) bool {
	outer, inner = outer[:len(cells)], inner[:len(cells)]
	for row := range cells {
		i, j := int(outer[row]), int(inner[row])
		if float64(i) != outer[row] || float64(j) != inner[row] {
			return false
		}
		cell := (i-g.outerLow)*g.width + j - g.innerLow
		cells[row] = int32(cell)
		present[cell] = true
	}
	return true
}

// wholeRange returns the least value and how many whole numbers the values span. That is zero if any
// is missing, or too large to be a code.
func wholeRange(values []float64) (low, span int) {
	const largest = 1 << 29
	e := kernel.ExtremesOf(values)
	if len(values) == 0 || !e.Finite || e.Least < -largest || e.Greatest > largest {
		return 0, 0
	}
	return int(e.Least), int(e.Greatest) - int(e.Least) + 1
}

// numberColumns numbers those columns of a table, held by rows, in which some cell is present.
func numberColumns(present []bool, width int) (codes []int, count int) {
	codes = make([]int, width)
	for j := range codes {
		codes[j] = count
		for cell := j; cell < len(present); cell += width {
			if present[cell] {
				count++
				break
			}
		}
	}
	return codes, count
}
