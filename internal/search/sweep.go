package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// tableau is a matrix of cross-products on which some columns have been swept (Goodnight 1979).
// Between two other columns it has the product of their residuals on the swept ones, and in a swept
// row it has their regression coefficients. Sweeping a column again undoes it.
type tableau struct {
	cells    [][]float64
	original []float64 // the diagonal before any sweep
	swept    []bool
	deferred *deferredRows // nil if every row is formed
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
	if t.deferred != nil {
		return t.deferredPart(columns)
	}
	p := &tableau{cells: newSquare(len(columns)), original: make([]float64, len(columns)), swept: make([]bool, len(columns))}
	for i, row := range columns {
		from, to := t.cells[row], p.cells[i]
		for j, column := range columns {
			to[j] = from[column]
		}
		p.original[i], p.swept[i] = t.original[row], t.swept[row]
	}
	return p
}

// enter sweeps a column in, unless the swept ones determine it.
func (t *tableau) enter(k int) bool {
	if t.isDetermined(k) {
		return false
	}
	t.sweep(k)
	return true
}

func (t *tableau) isDetermined(k int) bool {
	const leastUnexplained = 1e-8
	return !(t.at(k, k) > leastUnexplained*t.original[k])
}

func (t *tableau) sweep(k int) {
	if t.deferred != nil {
		t.sweepDeferred(k)
	}
	pivotRow := t.cells[k]
	pivot := pivotRow[k]
	floats.Scale(1/pivot, pivotRow)
	for i, row := range t.cells {
		if row == nil {
			continue
		}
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
	if len(columns) == 1 {
		return t.testColumn(columns[0], responses)
	}
	trial := t.part(slices.Concat(columns, responses))
	rank = trial.toggle(sequence(0, len(columns)))
	for i, response := range responses {
		k := len(columns) + i
		logRatio += t.logRatio(response, trial.cells[k][k])
	}
	return math.Abs(logRatio), rank
}

// testColumn is test for one column, as most candidates are. It works out just the cells of the sweep that it needs.
func (t *tableau) testColumn(k int, responses []int) (logRatio float64, rank int) {
	if !t.swept[k] && t.isDetermined(k) {
		return 0, 0
	}
	for _, response := range responses {
		slope := t.at(k, response) * (1 / t.at(k, k))
		logRatio += t.logRatio(response, t.cells[response][response]-t.cells[response][k]*slope)
	}
	return math.Abs(logRatio), 1
}

// logRatio compares a response's sum of squares with another.
func (t *tableau) logRatio(response int, other float64) float64 {
	const exact = 1e-11 // What is left of a response below this share is rounding.
	floor := exact*t.original[response] + math.SmallestNonzeroFloat64
	return math.Log(max(t.cells[response][response], floor) / max(other, floor))
}

func sequence(first, count int) []int {
	numbers := make([]int, count)
	for i := range numbers {
		numbers[i] = first + i
	}
	return numbers
}
