package estimator

import "slices"

// Divisor is a row or a column of a two-way table. A share of it is an estimate from its members alone, and so has
// their number and their degrees of freedom.
type Divisor struct {
	Margin Cell // as [Cell.Margin] gives it
	// Rows has its members in each domain, and Sizes counts those with weight.
	Rows  *Rows
	Sizes []float64
}

// Margin names the row or the column that a share is of. It is zero for any other term.
func (c Cell) Margin() Cell {
	switch c.Share {
	case RowShare:
		return Cell{Share: RowShare, Row: c.Row}
	case ColumnShare:
		return Cell{Share: ColumnShare, Column: c.Column}
	}
	return Cell{}
}

// divisorsOf lists a table's rows and then its columns. inRow and inColumn give the chance that a row of the sample
// is in a class, which is 0 or 1 unless it was filled with conditional means.
func (s *Sample) divisorsOf(l *Linear, width int, inRow, inColumn func(class, row int) float64) (all []Divisor) {
	for class := range l.Cells / width {
		margin := Cell{Share: RowShare, Row: l.Terms[class*width].Cell.Row}
		all = append(all, s.newDivisor(margin, l.Rows, func(row int) float64 { return inRow(class, row) }))
	}
	for class := range width {
		margin := Cell{Share: ColumnShare, Column: l.Terms[class].Cell.Column}
		all = append(all, s.newDivisor(margin, l.Rows, func(row int) float64 { return inColumn(class, row) }))
	}
	return all
}

// newDivisor has the expected size. Its members are the rows more likely in than not, since a small chance in
// every PSU would give a local class the whole design's degrees of freedom.
func (s *Sample) newDivisor(margin Cell, rows *Rows, chance func(row int) float64) Divisor {
	members := &Rows{Of: slices.Repeat([]int32{Outside}, len(rows.Of)), Count: rows.Count, owned: true}
	sizes := make([]float64, rows.Count)
	for row, d := range rows.Of {
		if d < 0 || s.Weights[row] == 0 {
			continue
		}
		p := chance(row)
		sizes[d] += p * s.share(row)
		if p > 0.5 {
			members.Of[row] = d
		}
	}
	return Divisor{margin, members, sizes}
}

func byCode(codes []int32) func(class, row int) float64 {
	return func(class, row int) float64 {
		if int(codes[row]) == class {
			return 1
		}
		return 0
	}
}

func byIndicator(indicators []variate) func(class, row int) float64 {
	return func(class, row int) float64 { return indicators[class].Values[row] }
}
