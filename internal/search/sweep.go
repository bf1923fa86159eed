package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// crossProducts returns C'WC for columns C, with roots the square roots of W, or nil.
func crossProducts(columns [][]float64, roots []float64) [][]float64 {
	block, gram := kernel.NewBlock(len(columns)), kernel.NewGram(len(columns))
	for first, n := 0, len(columns[0]); first < n; first += kernel.BlockRows {
		last := min(first+kernel.BlockRows, n)
		block.Resize(last - first)
		for j, column := range columns {
			if roots == nil {
				copy(block.Column(j), column[first:last])
			} else {
				floats.MulTo(block.Column(j), column[first:last], roots[first:last])
			}
		}
		gram.AddBlock(block)
	}
	products := make([][]float64, len(columns))
	for i := range products {
		products[i] = make([]float64, len(columns))
		for j := range products[i] {
			products[i][j] = gram.At(i, j)
		}
	}
	return products
}

// tableau is a matrix of cross-products on which some columns have been swept (Goodnight 1979).
// Between two other columns it has the product of their residuals on the swept ones, and in a swept
// row it has their regression coefficients. Sweeping a column again undoes it.
type tableau struct {
	cells    [][]float64
	original []float64 // the diagonal before any sweep
	swept    []bool
}

func newTableau(products [][]float64) *tableau {
	t := &tableau{cells: products, swept: make([]bool, len(products))}
	for j, row := range products {
		t.original = append(t.original, row[j])
	}
	return t
}

// part copies some of the rows and columns.
func (t *tableau) part(columns []int) *tableau {
	p := &tableau{cells: make([][]float64, len(columns)), original: make([]float64, len(columns)), swept: make([]bool, len(columns))}
	for i, row := range columns {
		p.cells[i] = make([]float64, len(columns))
		for j, column := range columns {
			p.cells[i][j] = t.cells[row][column]
		}
		p.original[i], p.swept[i] = t.original[row], t.swept[row]
	}
	return p
}

// enter sweeps a column in, unless the swept ones determine it.
func (t *tableau) enter(k int) bool {
	const leastUnexplained = 1e-8
	if !(t.cells[k][k] > leastUnexplained*t.original[k]) {
		return false
	}
	t.sweep(k)
	return true
}

func (t *tableau) sweep(k int) {
	pivotRow := t.cells[k]
	pivot := pivotRow[k]
	floats.Scale(1/pivot, pivotRow)
	for i, row := range t.cells {
		if factor := row[k]; i != k && factor != 0 {
			floats.AddScaled(row, -factor, pivotRow)
			row[k] = -factor / pivot
		}
	}
	pivotRow[k] = 1 / pivot
	t.swept[k] = !t.swept[k]
}

// toggle sweeps a group of columns out if any is in, and otherwise in. It returns how many moved.
func (t *tableau) toggle(columns []int) (moved int) {
	leaving := slices.ContainsFunc(columns, func(k int) bool { return t.swept[k] })
	for _, k := range columns {
		if leaving && t.swept[k] {
			t.sweep(k)
			moved++
		} else if !leaving && t.enter(k) {
			moved++
		}
	}
	return moved
}

// test returns |Σ log(RSS with a group of columns / RSS without)| over the responses, and the
// number of columns that the group adds.
func (t *tableau) test(columns, responses []int) (logRatio float64, rank int) {
	const exact = 1e-11 // What is left of a response below this share is rounding.
	trial := t.part(slices.Concat(columns, responses))
	rank = trial.toggle(sequence(0, len(columns)))
	for i, response := range responses {
		k := len(columns) + i
		floor := exact*t.original[response] + math.SmallestNonzeroFloat64
		logRatio += math.Log(max(t.cells[response][response], floor) / max(trial.cells[k][k], floor))
	}
	return math.Abs(logRatio), rank
}

func sequence(first, count int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = first + i
	}
	return numbers
}
