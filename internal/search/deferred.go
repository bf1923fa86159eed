package search

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// A candidate is tested by its own sum of squares and its products with the responses, given the model. Its
// products with the other candidates matter only if it enters, and few do. So a wide tableau has whole rows only
// for the model and the responses. For a candidate it keeps the diagonal, and forms the row when it is swept.
// The results are those of the whole tableau, to rounding.

// manyCandidates is where forming all their products costs more than forming a few dozen rows one at a time.
const manyCandidates = 600

// isWide reports whether a design has many candidates, each of one column.
func (d *design) isWide() bool {
	return len(d.groups) >= manyCandidates && !slices.ContainsFunc(d.groups, func(group []int) bool { return len(group) != 1 })
}

// deferredRows stands for the rows of a tableau that are nil.
type deferredRows struct {
	diagonal []float64
	// products returns those of a column of the design with all of them, before any sweep.
	products func(k int) []float64
}

// deferredTableau is the tableau of a design's columns, of which so many are in the model, and then some responses.
func (s *Space) deferredTableau(d *design, inModel int, responses [][]float64) *tableau {
	columns := slices.Concat(d.columns, responses)
	formed := slices.Concat(sequence(0, inModel), sequence(len(d.columns), len(responses)))
	order := slices.Concat(formed, sequence(inModel, len(d.columns)-inModel))
	t := &tableau{
		cells:    make([][]float64, len(columns)),
		original: make([]float64, len(columns)),
		swept:    make([]bool, len(columns)),
	}
	block, gram := kernel.NewBlock(len(columns)), kernel.NewLeadingGram(len(formed), len(columns))
	for first := 0; first < s.rows; first += kernel.BlockRows {
		block.Resize(min(kernel.BlockRows, s.rows-first))
		for place, j := range order {
			weighted := block.Column(place)
			weighRows(weighted, columns[j], s.roots, first)
			t.original[j] += floats.Dot(weighted, weighted)
		}
		gram.AddBlock(block)
	}
	for row, i := range formed {
		t.cells[i] = make([]float64, len(columns))
		for place, j := range order {
			t.cells[i][j] = gram.At(row, place)
		}
	}
	known := make([][]float64, len(d.columns)) // The fits of several responses take much the same candidates.
	t.deferred = &deferredRows{diagonal: slices.Clone(t.original), products: func(k int) []float64 {
		if known[k] == nil {
			known[k] = s.productsOfColumn(d.columns[k], d.columns)
		}
		return known[k]
	}}
	return t
}

// deferredPart is part, for all the design's columns and then some of the responses.
func (t *tableau) deferredPart(columns []int) *tableau {
	p := &tableau{
		cells:    picked(t.cells, columns),
		original: picked(t.original, columns),
		swept:    picked(t.swept, columns),
		deferred: &deferredRows{picked(t.deferred.diagonal, columns), t.deferred.products},
	}
	for i, row := range p.cells {
		if row != nil {
			p.cells[i] = picked(row, columns)
		}
	}
	return p
}

func picked[T any](values []T, positions []int) []T {
	some := make([]T, len(positions))
	for i, position := range positions {
		some[i] = values[position]
	}
	return some
}

// at returns a cell that is on the diagonal, or whose row or column is formed. A tableau is symmetric, but for
// a change of sign between a swept column and one that is not.
func (t *tableau) at(i, j int) float64 {
	switch {
	case t.cells[i] != nil:
		return t.cells[i][j]
	case i == j:
		return t.deferred.diagonal[i]
	case t.swept[j]:
		return -t.cells[j][i]
	}
	return t.cells[j][i]
}

// formRow fills in a deferred row. The product of the residuals of columns k and j on the swept columns S is
// cₖ'cⱼ − cₖ'S·bⱼ, where bⱼ, the coefficients of j, are in the swept rows.
func (t *tableau) formRow(k int) {
	products, row := t.deferred.products(k), make([]float64, len(t.cells))
	copy(row, products)
	for s, swept := range t.swept {
		if swept {
			floats.AddScaled(row, -products[s], t.cells[s])
		}
	}
	for j := range row {
		if j == k || t.cells[j] != nil {
			row[j] = t.at(k, j)
		}
	}
	t.cells[k] = row
}

// sweepDeferred does the deferred rows' share of a sweep of column k, before the others are changed.
func (t *tableau) sweepDeferred(k int) {
	if t.cells[k] == nil {
		t.formRow(k)
	}
	for i, row := range t.cells {
		if row == nil {
			t.deferred.diagonal[i] -= t.at(i, k) * t.cells[k][i] / t.cells[k][k]
		}
	}
}
