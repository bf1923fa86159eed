package target

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/edits"
	"github.com/mi/mi/internal/frame"
)

func (c *Constraints) columnsIn(table *arrowio.Table) (columns []*arrowio.Column, err error) {
	columns = make([]*arrowio.Column, len(c.names))
	for j, name := range c.names {
		if columns[j], err = table.Column(name); err != nil {
			return nil, err
		}
	}
	return columns, nil
}

// ConstrainedRows is a table as some constraints see it. It is not safe for concurrent use.
type ConstrainedRows struct {
	*Constraints
	table   *arrowio.Table
	columns []*arrowio.Column
	record  edits.Row
}

// On returns a view of a table's current values.
func (c *Constraints) On(table *arrowio.Table) (*ConstrainedRows, error) {
	n := len(c.names)
	record := edits.Row{
		Values: make([]float64, n), Open: make([]bool, n), Lower: make([]float64, n), Upper: make([]float64, n),
		Demanded: make([]bool, len(c.demands)),
	}
	columns, err := c.columnsIn(table)
	return &ConstrainedRows{Constraints: c, table: table, columns: columns, record: record}, err
}

// at returns a row, which is good until the next call.
func (r *ConstrainedRows) at(row int32) edits.Row {
	for j, column := range r.columns {
		r.record.Values[j] = column.Values()[row]
	}
	for j, t := range r.Members {
		lower, upper := r.bounds[j].At(row)
		least, greatest := math.Inf(-1), math.Inf(1)
		if t.Column.Type() == arrowio.Integer || t.Column.Type() == arrowio.Float {
			least, greatest = t.Column.StorageRange()
		}
		r.record.Open[j] = t.IsUnknown(row)
		r.record.Lower[j] = max(t.Column.Narrow(lower), unlessVast(least))
		r.record.Upper[j] = min(t.Column.Narrow(upper), unlessVast(greatest))
	}
	for i, d := range r.demands {
		r.record.Demanded[i] = d.applies[row]
	}
	return r.record
}

// unlessVast takes the limit of a 64-bit type for none, since sums with it would lose every digit.
func unlessVast(limit float64) float64 {
	if math.Abs(limit) > 1e15 {
		return limit * math.Inf(1)
	}
	return limit
}

// Draw sets a member's value in a row, such that the later members can still meet the rules.
func (r *ConstrainedRows) Draw(cells *Cells, row int32, propose edits.Proposal) error {
	value, source := r.system.Draw(r.at(row), slices.Index(r.Members, cells.Target), propose)
	if source == edits.None {
		return Error(r.table, fault.InvalidData, "constraints",
			"row %d: no value of %q was found that meets %s; simplify the constraints", row+1, cells.Name, r.quote(nil))
	}
	cells.Values[row] = value
	if cells.Unreached == nil {
		cells.Unreached = make([]bool, len(cells.Values))
	}
	cells.Unreached[row] = source == edits.Nearest
	return nil
}

// Room returns the interval that the rules leave a member in a row, if it and some later ones are taken for missing.
func (r *ConstrainedRows) Room(t *Target, later []*Target, row int32) (edits.Room, bool) {
	for j, column := range r.columns {
		r.record.Values[j] = column.Values()[row]
	}
	for j, member := range r.Members {
		applies := member.IsUnknown(row) || !math.IsNaN(r.record.Values[j])
		r.record.Open[j] = member == t || applies && slices.Contains(later, member)
	}
	return r.system.Room(r.record, slices.Index(r.Members, t))
}

// InFlux reports whether, while a member is being drawn, a row has some members from this sweep and some from
// the last, so that it need not meet the rules. The later members that are ignored do not count.
func (c *Constraints) InFlux(t *Target, ignored []*Target, row int32) bool {
	isStale := func(later *Target) bool { return later.IsUnknown(row) && !slices.Contains(ignored, later) }
	return AnyUnknown(t.drawnBefore(), row) && slices.ContainsFunc(t.DrawnAfter(), isStale)
}

// VerifyConstraints returns an error if an imputed value breaks a rule in a completed table.
func (s *Set) VerifyConstraints(completed *arrowio.Table) error {
	for _, c := range s.Constraints {
		rows, err := c.On(completed)
		if err != nil {
			return err
		}
		for row := range int32(completed.Rows()) {
			if !AnyUnknown(c.Members, row) {
				continue
			}
			if unmet := c.system.Unmet(rows.at(row)); len(unmet) > 0 {
				return Error(completed, fault.InvalidData, "constraints",
					"row %d: the imputed values break %s; simplify the constraints", row+1, c.quote(unmet))
			}
		}
	}
	return nil
}

// Forced counts the cells of a member that follow, or all but follow, from the cells that are not imputed.
// It also quotes the rules that force the first of them.
func (c *Constraints) Forced(t *Target) (count int, rules string, err error) {
	rows, err := c.On(c.observed)
	if err != nil {
		return 0, "", err
	}
	j := slices.Index(c.Members, t)
	for _, row := range t.Open {
		record := rows.at(row)
		if !c.system.Forced(record, j) {
			continue
		}
		if count == 0 {
			rules = c.quote(c.system.Forcing(record, j))
		}
		count++
	}
	return count, rules, nil
}

// Deduces reports whether, in nearly all observed rows, a member would follow from the columns that are
// known by the time that it is drawn.
func (c *Constraints) Deduces(t *Target) bool {
	const enoughRows, leastShare = 100, 0.9
	rows, err := c.On(c.observed)
	if err != nil {
		return false
	}
	j := slices.Index(c.Members, t)
	sample := frame.Thinned(t.Observed, enoughRows)
	forced := 0
	for _, row := range sample {
		record := rows.at(row)
		for later := j; later < len(c.Members); later++ {
			record.Open[later] = true
		}
		if c.system.Forced(record, j) {
			forced++
		}
	}
	return float64(forced) > leastShare*float64(len(sample))
}
