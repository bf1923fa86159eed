package calibration

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/frame"
)

// Variables is the matrix X of the calibration variables, with a column for each total. A row has one entry for
// each margin. Rows in the same levels of every margin share a cell, so that raking works on the cells alone; if
// any margin is a sum, each row is a cell.
type Variables struct {
	totals   []Total
	margins  int
	diagonal int     // the columns of the first margin, whose block of X'WX is diagonal
	cellOf   []int32 // by row; negative for a row that has no place
	entries  []Entry // by cell and then margin, in order of column
}

// Entry is an element of a sparse row.
type Entry struct {
	Column int32
	Value  float64
}

// New reads the calibration variables. Each row that counts must have a place in every margin.
func New(table *arrowio.Table, totals []Total, counts func(row int) bool) (*Variables, error) {
	margins, err := marginsOf(totals)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(margins, func(a, b margin) int { return cmp.Compare(len(b), len(a)) })
	const matrices = 2 // X'WX and the covariance of X's totals
	bytes := 8 * matrices * float64(len(totals)) * float64(len(totals))
	if err := memory.Require(bytes, "this calibration", "merge levels, or use a larger machine"); err != nil {
		return nil, err
	}

	x := &Variables{margins: len(margins), diagonal: len(margins[0])}
	placements := make([]placement, len(margins))
	for i, m := range margins {
		if err := table.Require(ColumnsOf(m.variable())...); err != nil {
			return nil, fault.New(fault.UnknownColumn, "calibrate", "the margin %q: %w", m.variable(), err)
		}
		if placements[i], err = m.place(table, counts); err != nil {
			return nil, err
		}
		placements[i].firstColumn = int32(len(x.totals))
		x.totals = append(x.totals, m...)
	}
	x.fill(placements)
	return x, nil
}

// Columns returns the number of totals.
func (x *Variables) Columns() int { return len(x.totals) }

// Row returns a row of X, which is empty if it has no place.
func (x *Variables) Row(row int32) []Entry {
	if cell := x.cellOf[row]; cell >= 0 {
		return x.cell(int(cell))
	}
	return nil
}

func (x *Variables) cell(cell int) []Entry { return x.entries[cell*x.margins:][:x.margins] }

func (x *Variables) cells() int { return len(x.entries) / x.margins }

// sumByCell adds up a value of each row.
func (x *Variables) sumByCell(values []float64) []float64 {
	sums := make([]float64, x.cells())
	for row, cell := range x.cellOf {
		if cell >= 0 {
			sums[cell] += values[row]
		}
	}
	return sums
}

// Dot returns x'b for a sparse row x.
func Dot(row []Entry, b []float64) (sum float64) {
	for _, e := range row {
		sum += e.Value * b[e.Column]
	}
	return sum
}

// AddScaled adds a multiple of a sparse row to a dense one.
func AddScaled(dst []float64, scale float64, row []Entry) {
	for _, e := range row {
		dst[e.Column] += scale * e.Value
	}
}

// placement is where the rows fall in one margin.
type placement struct {
	levels      frame.Factor // its codes are places among the margin's totals, or negative
	values      []float64    // of a margin that is a sum; otherwise nil
	firstColumn int32
}

// fill finds the cells, and their entries.
func (x *Variables) fill(placements []placement) {
	rows := len(placements[0].levels.Codes)
	cells := placements[0].levels
	for _, p := range placements[1:] {
		cells = frame.Cross(cells.Codes, p.levels)
	}
	x.cellOf = cells.Codes
	count := len(cells.Values)
	if slices.ContainsFunc(placements, func(p placement) bool { return p.values != nil }) {
		count = rows
		for row, cell := range x.cellOf {
			if cell >= 0 {
				x.cellOf[row] = int32(row)
			}
		}
	}
	x.entries = make([]Entry, count*x.margins)
	for i, p := range placements {
		for row, cell := range x.cellOf {
			if cell < 0 {
				continue
			}
			entry := Entry{Column: p.firstColumn + p.levels.Codes[row], Value: 1}
			if p.values != nil {
				entry.Value = p.values[row]
			}
			x.cell(int(cell))[i] = entry
		}
	}
}

func (m margin) place(table *arrowio.Table, counts func(row int) bool) (placement, error) {
	p := placement{levels: frame.Factor{Codes: make([]int32, table.Rows()), Values: make([]float64, len(m))}}
	var columns []*arrowio.Column
	for _, name := range ColumnsOf(m.variable()) {
		column, err := table.Column(name)
		if err != nil {
			return p, err
		}
		if column.Type() == arrowio.Other {
			return p, invalid("the margin %q needs %q to be numbers or text; convert it", m.variable(), name)
		}
		for row, value := range column.Values() {
			if frame.IsFinite(value) {
				continue
			}
			if counts(row) {
				return p, invalid("row %d: %q is missing or infinite, and the margin %q needs it in every row with weight; "+
					"impute it, or leave the margin out", row+1, name, m.variable())
			}
			p.levels.Codes[row] = -1
		}
		columns = append(columns, column)
	}
	switch {
	case len(columns) == 0:
		return p, nil
	case m.counts():
		return p, m.placeInLevels(p.levels.Codes, columns, counts)
	case !isNumeric(columns[0]) && columns[0].Type() != arrowio.Boolean:
		return p, invalid("the margin %q has no level, but its column is not numbers; give a count for each level",
			m.variable())
	}
	p.values = columns[0].Values()
	return p, nil
}

// placeInLevels replaces each code that is not negative with the place of the row's level.
func (m margin) placeInLevels(codes []int32, columns []*arrowio.Column, counts func(row int) bool) error {
	crossed := frame.Factor{Codes: codes}
	for i, column := range columns {
		columns[i] = column.AsLabels()
		crossed = frame.Cross(crossed.Codes, frame.FactorOf(columns[i].Values()))
	}
	known, err := m.index(columns)
	if err != nil {
		return err
	}
	const unseen = -2
	places := slices.Repeat([]int32{unseen}, len(crossed.Values))
	for row, code := range crossed.Codes {
		if code < 0 {
			continue
		}
		if places[code] == unseen {
			places[code] = known[levelIn(columns, row)] - 1
		}
		place := places[code]
		if (place < 0 || m[place].Total == 0) && counts(row) {
			return invalid("row %d is in level %q of the margin %q, which has no total, or one of zero; "+
				"give its count, or merge it with another level", row+1, levelIn(columns, row), m.variable())
		}
		codes[row] = place
	}
	return nil
}

// index numbers the margin's levels from 1, as the columns spell them.
func (m margin) index(columns []*arrowio.Column) (map[string]int32, error) {
	known := make(map[string]int32, len(m))
	for i, t := range m {
		parts := []string{t.Level}
		if len(columns) > 1 {
			parts = split(t.Level)
		}
		level := respell(parts[0], columns[0])
		for j := 1; j < len(parts); j++ {
			level += cross + respell(parts[j], columns[j])
		}
		if known[level] > 0 {
			return nil, invalid("%s has two totals; keep one", t.name())
		}
		known[level] = int32(i + 1)
	}
	return known, nil
}

// respell lets 1.0 stand for 1, and TRUE for true.
func respell(level string, column *arrowio.Column) string {
	if truth, err := strconv.ParseBool(level); err == nil && column.Type() == arrowio.Boolean {
		return strconv.FormatBool(truth)
	}
	if value, err := strconv.ParseFloat(level, 64); err == nil && isNumeric(column) {
		return column.Label(value)
	}
	return level
}

func levelIn(columns []*arrowio.Column, row int) string {
	level := columns[0].Label(columns[0].Values()[row])
	for _, column := range columns[1:] {
		level += cross + column.Label(column.Values()[row])
	}
	return level
}
