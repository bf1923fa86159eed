package search

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// design is the columns of a model, and then those of the candidates that may join it.
type design struct {
	columns    [][]float64
	candidates []Term
	groups     [][]int // the columns of each candidate
	// products has the columns' cross-products, if the design is to serve several searches.
	products [][]float64
}

func (s *Space) newDesign(inModel [][]float64, candidates []Term) *design {
	d := &design{columns: slices.Clone(inModel), candidates: candidates, groups: make([][]int, len(candidates))}
	for i, term := range candidates {
		added := s.termColumns(term)
		d.groups[i] = sequence(len(d.columns), len(added))
		d.columns = append(d.columns, added...)
	}
	return d
}

// tableauOf returns that of a design's columns, of which so many are in the model, and then some responses.
func (s *Space) tableauOf(d *design, inModel int, responses [][]float64) *tableau {
	if d.isWide() {
		return s.deferredTableau(d, inModel, responses)
	}
	return newTableau(s.productsWith(d, responses))
}

// productsWith returns the cross-products of a design's columns and then some responses. Where the design
// has its own, only those with a response are formed.
func (s *Space) productsWith(d *design, responses [][]float64) [][]float64 {
	columns := slices.Concat(d.columns, responses)
	if d.products == nil {
		return crossProducts(columns, s.roots)
	}
	products := newSquare(len(columns))
	for i, row := range d.products {
		copy(products[i], row)
	}
	for i := len(d.columns); i < len(columns); i++ {
		for j, product := range s.productsOfColumn(columns[i], columns[:i+1]) {
			products[i][j], products[j][i] = product, product
		}
	}
	return products
}

// productsOfColumn returns its weighted product with each of some others.
func (s *Space) productsOfColumn(column []float64, others [][]float64) []float64 {
	weighted := slices.Clone(column)
	for row, root := range s.roots {
		weighted[row] *= root * root
	}
	products := make([]float64, len(others))
	for j, other := range others {
		products[j] = floats.Dot(weighted, other)
	}
	return products
}

// crossProducts returns C'WC for columns C, with roots the square roots of W, or nil.
func crossProducts(columns [][]float64, roots []float64) [][]float64 {
	return productsOf(len(columns), len(columns[0]), func(dst []float64, j, first int) {
		weighRows(dst, columns[j], roots, first)
	})
}

// weighRows sets dst to a column from some row on, times any roots.
func weighRows(dst, column, roots []float64, first int) {
	if roots == nil {
		copy(dst, column[first:])
	} else {
		floats.MulTo(dst, column[first:][:len(dst)], roots[first:][:len(dst)])
	}
}

// productsOf returns the cross-products of columns that need never exist whole: fill sets dst to the
// j-th, from some row on.
func productsOf(columns, rows int, fill func(dst []float64, j, first int)) [][]float64 {
	block, gram := kernel.NewBlock(columns), kernel.NewGram(columns)
	for first := 0; first < rows; first += kernel.BlockRows {
		block.Resize(min(kernel.BlockRows, rows-first))
		for j := range columns {
			fill(block.Column(j), j, first)
		}
		gram.AddBlock(block)
	}
	products := newSquare(columns)
	for i, row := range products {
		for j := range row {
			row[j] = gram.At(i, j)
		}
	}
	return products
}

func newSquare(size int) [][]float64 {
	cells, rows := make([]float64, size*size), make([][]float64, size)
	for i := range rows {
		rows[i] = cells[i*size:][:size:size]
	}
	return rows
}
