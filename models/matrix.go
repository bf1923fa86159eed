package models

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/base/parallel"
)

// Term is a run of columns in a model matrix. With neither Values nor Codes it
// is the intercept, and with Values alone it is one numeric column. With Codes
// it is a set of dummies, never stored as such: row i has Values[i], or 1, in
// column Codes[i], and zero in the others; a negative code is in none.
type Term struct {
	Names  []string // one for each column
	Values []float64
	Codes  []int32
}

// Intercept returns the constant term, under R's name for it.
func Intercept() Term { return Term{Names: []string{"(Intercept)"}} }

func (t *Term) isIntercept() bool { return t.Values == nil && t.Codes == nil }

// Matrix is a model matrix: some rows of a list of terms. It shares the terms'
// slices.
type Matrix struct {
	terms  []Term
	names  []string
	length int // of the terms
	rows   kernel.Rows
	offset []float64 // nil for none
}

// NewMatrix returns a matrix with every row of the terms, which have the given
// length. An intercept must come first.
func NewMatrix(length int, terms ...Term) (*Matrix, error) {
	if length < 0 || length > math.MaxInt32 {
		return nil, fault.New(fault.InvalidData, "", "a model matrix cannot have %d rows", length)
	}
	x := &Matrix{terms: terms, length: length}
	for i, term := range terms {
		if err := term.check(length, i == 0); err != nil {
			return nil, err
		}
		x.names = append(x.names, term.Names...)
	}
	x.rows = kernel.AllRows(length)
	return x, nil
}

func (t *Term) check(length int, first bool) error {
	switch {
	case t.Codes == nil && len(t.Names) != 1:
		return fault.New(fault.InvalidData, "", "the term %q has no codes, so it needs exactly one name", t.Names)
	case t.Values != nil && len(t.Values) != length, t.Codes != nil && len(t.Codes) != length:
		return fault.New(fault.InvalidData, "", "the term %q does not have %d rows", t.Names, length)
	case slices.ContainsFunc(t.Codes, func(code int32) bool { return int(code) >= len(t.Names) }):
		return fault.New(fault.InvalidData, "", "the term %q has a code with no name", t.Names)
	case t.isIntercept() && !first && length > 0:
		return fault.New(fault.InvalidData, "", "the intercept %q must be the first term", t.Names)
	}
	return nil
}

// Select returns the matrix of the given rows of the terms. It keeps the slice.
func (x *Matrix) Select(rows []int32) (*Matrix, error) {
	selected := *x
	if selected.rows = kernel.NewRows(rows); selected.rows.Limit() > x.length {
		return nil, fault.New(fault.InvalidData, "", "a selected row is not among the matrix's %d", x.length)
	}
	return &selected, nil
}

// Rows returns the number of rows selected.
func (x *Matrix) Rows() int { return len(x.rows.Numbers()) }

// Names returns the names of the columns.
func (x *Matrix) Names() []string { return x.names }

func (x *Matrix) hasIntercept() bool { return len(x.terms) > 0 && x.terms[0].isIntercept() }

// pack copies some rows into a block, subtracting each numeric column's shift.
func (x *Matrix) pack(block *kernel.Block, rows kernel.Rows, shifts []float64) {
	column := 0
	for i := range x.terms {
		switch term := &x.terms[i]; {
		case len(term.Names) == 0: // A factor with one level.
		case term.Codes != nil:
			term.packDummies(block, column, rows.Numbers())
		case term.Values != nil:
			block.Pack(column, term.Values, rows, shifts[column])
		default:
			fill(block.Column(column), 1)
		}
		column += len(x.terms[i].Names)
	}
}

var zeroOrOne = [2]float64{0, 1}

func (t *Term) packDummies(block *kernel.Block, first int, rows []int32) {
	if entries := block.Entries(first); entries != nil {
		t.packEntries(entries, rows)
		return
	}
	if t.Values == nil {
		block.PackDummies(first, len(t.Names), t.Codes, rows)
		return
	}
	columns := block.Columns(first, len(t.Names))
	clear(columns)
	for i, row := range rows {
		if code := t.Codes[row]; code >= 0 {
			columns[code][i] = t.value(row)
		}
	}
}

func (t *Term) value(row int32) float64 {
	if t.Values == nil {
		return 1
	}
	return t.Values[row]
}

func fill(dst []float64, value float64) {
	for i := range dst {
		dst[i] = value
	}
}

// multiply sets dst, which starts at zero, to Xβ, for a β with an entry for every column.
func (x *Matrix) multiply(dst, beta []float64) {
	const stretch = 1 << 11 // Its sums stay in the first-level cache.
	rows, threads := x.rows.Numbers(), 1
	if len(rows) > 64*stretch {
		threads = 0
	}
	if len(rows) <= stretch {
		x.multiplyRows(dst, beta, rows)
		return
	}
	err := parallel.For(context.Background(), threads, (len(rows)+stretch-1)/stretch, func(_, i int) error {
		from, to := i*stretch, min((i+1)*stretch, len(rows))
		x.multiplyRows(dst[from:to], beta, rows[from:to])
		return nil
	})
	if err != nil { // It was a panic, which must not leave zeros for predictions.
		panic(err)
	}
}

// addWeighted adds weights[i] times the term's row i to the sums of its group,
// which start at sums[group·stride].
func (t *Term) addWeighted(sums []float64, stride int, rows []int32, weights []float64, groups []int32) {
	if t.Codes == nil && t.Values != nil && groups == nil {
		sum := 0.0
		for i, row := range rows {
			sum += weights[i] * t.Values[row]
		}
		sums[0] += sum
		return
	}
	for i, row := range rows {
		var group, code int32
		if groups != nil {
			group = groups[i]
		}
		if t.Codes != nil {
			code = t.Codes[row]
		}
		if group >= 0 && code >= 0 {
			sums[int(group)*stride+int(code)] += weights[i] * t.value(row)
		}
	}
}

// Rank returns the number of columns that earlier ones do not determine.
func (x *Matrix) Rank(ctx context.Context, options Options) (int, error) {
	p := newProblem(ctx, x, nil, options)
	defer p.storage.End()
	total, err := p.weightedPasses()(nil, residuals)
	if err != nil {
		return 0, err
	}
	f, err := p.factorUnweighted(total.grams[0])
	if err != nil {
		return 0, coded(err)
	}
	return min(len(f.columns), x.Rows()), nil
}
