package analysis

import (
	"slices"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/raoscott"
)

// RaoScott is the method of the test of independence that comes with every table(a, b). It cannot be asked for.
const RaoScott TestMethod = "rao-scott"

// Cell places an estimate in a two-way table.
type Cell struct {
	// Share says what the cell is divided by: "cell" for the whole table, "row" or "column".
	Share string `json:"share"`
	// Row and Column are the classes of the first and the second variable.
	Row    string `json:"row"`
	Column string `json:"column"`
	// RowLabel and ColumnLabel are their value labels, if the file has them. JSON has those with the variables.
	RowLabel    string `json:"-"`
	ColumnLabel string `json:"-"`
}

// cellOf returns nil unless the term is of a table.
func cellOf(term estimator.TermName) *Cell {
	if term.Cell.Share == "" {
		return nil
	}
	return &Cell{Share: string(term.Cell.Share), Row: term.Cell.Row, Column: term.Cell.Column}
}

// margins has the rows and columns of a two-way table that hold some weight.
type margins struct{ rows, columns []string }

func (m *margins) add(cell estimator.Cell) {
	if !slices.Contains(m.rows, cell.Row) {
		m.rows = append(m.rows, cell.Row)
	}
	if !slices.Contains(m.columns, cell.Column) {
		m.columns = append(m.columns, cell.Column)
	}
}

// occupied returns a domain's margins in each file, or nil unless the estimand is a table.
func (al *alignment) occupied(parts []*domainAnswer) (files fileMargins) {
	if len(al.terms) == 0 || al.terms[0].Cell.Share == "" {
		return nil
	}
	files = make(fileMargins, len(parts))
	for i, part := range parts {
		for j, term := range al.answers[i].terms {
			if term.Cell.Share == estimator.CellShare && part.values[j] != 0 {
				files[i].add(term.Cell)
			}
		}
	}
	return files
}

type fileMargins []margins

// exclude reports whether a cell's row or column is empty in every file, and so is no part of the domain's table.
func (f fileMargins) exclude(cell estimator.Cell) bool {
	hasRow := func(m margins) bool { return slices.Contains(m.rows, cell.Row) }
	hasColumn := func(m margins) bool { return slices.Contains(m.columns, cell.Column) }
	return f != nil && (!slices.ContainsFunc(f, hasRow) || !slices.ContainsFunc(f, hasColumn))
}

// lackDivisor reports whether a share is of a row or column that some file has empty: there it is 0/0, not 0.
func (f fileMargins) lackDivisor(cell estimator.Cell) bool {
	return slices.ContainsFunc(f, func(m margins) bool {
		return cell.Share == estimator.RowShare && !slices.Contains(m.rows, cell.Row) ||
			cell.Share == estimator.ColumnShare && !slices.Contains(m.columns, cell.Column)
	})
}

// addIndependenceTest does nothing unless the estimand is a table. A test that cannot be made is only a warning,
// since nobody asked for it.
func (p *pooling) addIndependenceTest(result *Result, d *alignedDomain) {
	files, width := d.cellShares()
	if width == 0 {
		return
	}
	var w warnings
	test := Test{Estimand: p.name, By: d.by, Hypothesis: "independence", Method: RaoScott, Where: p.query.whereText()}
	found, err := raoscott.Test(files, width, d.scheme)
	if err == nil && (!frame.IsFinite(found.F) || d.lacksCellVariance()) {
		err = raoscott.ErrNoVariance
	}
	switch {
	case err != nil:
		w.add("undefined", "%s has no test of independence%s, because %v", p.name, test.within(), err)
	case found.Sparse:
		w.add("test-fallback", "%s has so many empty cells%s that its test of independence is rough; merge levels",
			p.name, test.within())
	case found.Fallback:
		w.add("test-fallback", "the test of independence in %s%s has a variance that is not positive by its rule, "+
			"and uses another; raise m if you can", p.name, test.within())
	}
	if err == nil {
		test.Test = found.Test
		result.Tests = append(result.Tests, test)
	}
	result.addWarnings(w)
}

func (d *alignedDomain) lacksCellVariance() bool {
	for j, why := range d.noVariance {
		if why != "" && d.terms[j].Cell.Share == estimator.CellShare {
			return true
		}
	}
	return false
}

// cellShares returns each file's by rows, with zero for a cell that none has, and the number of columns.
func (d *alignedDomain) cellShares() (files []combine.Vector, width int) {
	var m margins
	var terms []int
	for j, term := range d.terms {
		if term.Cell.Share == estimator.CellShare {
			m.add(term.Cell)
			terms = append(terms, j)
		}
	}
	if terms == nil {
		return nil, 0
	}
	width = len(m.columns)
	k := len(m.rows) * width
	cells := make([]int, len(terms))
	for a, j := range terms {
		cells[a] = slices.Index(m.rows, d.terms[j].Cell.Row)*width + slices.Index(m.columns, d.terms[j].Cell.Column)
	}
	for _, v := range d.vectors {
		file := combine.Vector{Values: make([]float64, k), Covariance: make([]float64, k*k)}
		for a, i := range terms {
			file.Values[cells[a]] = v.Values[i]
			for b, j := range terms {
				file.Covariance[cells[a]*k+cells[b]] = v.Covariance[i*len(d.terms)+j]
			}
		}
		files = append(files, file)
	}
	return files, width
}
