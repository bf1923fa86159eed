package target

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
)

// WithInputs returns some columns, and all that they are derived from.
func (s *Set) WithInputs(columns []string) []string {
	return s.closure(columns, func(t *Target) []string { return Reads(t.Derive) })
}

func (s *Set) closure(columns []string, needs func(*Target) []string) (all []string) {
	for queue := slices.Clone(columns); len(queue) > 0; queue = queue[1:] {
		if name := queue[0]; !slices.Contains(all, name) {
			all = append(all, name)
			if t := s.byName[name]; t != nil {
				queue = append(queue, needs(t)...)
			}
		}
	}
	return all
}

// Supposition gives some rows of a completion as they would be if one target had other values.
type Supposition struct {
	target    *Target
	table     *arrowio.Table // of those rows
	others    []string
	followers []follower
}

// follower is derived from the target, or asked according to it.
type follower struct {
	*Target
	open []bool // in each of the rows
}

// Suppose prepares that for some columns. A question that is skipped in a row, but that another value would
// have it asked, takes the answer of a row at random.
func (s *Set) Suppose(c *Completion, t *Target, columns []string, rows []int32, r *rand.Rand) (_ *Supposition, err error) {
	columns = s.closure(append(slices.Clip(columns), t.Name), func(other *Target) []string {
		if !other.Follows(t) {
			return nil
		}
		return Reads(other.Universe, other.Derive)
	})
	p := &Supposition{target: t}
	if p.table, err = frame.Subset(c.Table, columns, rows); err != nil {
		return nil, err
	}
	p.others = slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return name == t.Name })
	for _, other := range s.All { // Gates come first.
		if !slices.Contains(columns, other.Name) || !other.Follows(t) {
			continue
		}
		f := follower{other, make([]bool, len(rows))}
		all := c.Of(other).Values
		values := frame.Gather(all, rows)
		for i, row := range rows {
			f.open[i] = other.IsUnknown(row)
			if f.open[i] && other.Derive == nil && math.IsNaN(values[i]) {
				values[i] = all[other.Observed[r.IntN(len(other.Observed))]]
			}
		}
		p.followers = append(p.followers, f)
		if p.table, err = p.table.With(other.Column.WithValues(values)); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// At returns a table with a row for each value. places says which of the rows each is.
func (p *Supposition) At(places []int32, values []float64) (*arrowio.Table, error) {
	table, err := frame.Subset(p.table, p.others, places)
	if err != nil {
		return nil, err
	}
	table, err = table.With(p.target.Column.WithValues(values))
	for _, f := range p.followers {
		if err == nil {
			table, err = f.follow(table, places)
		}
	}
	return table, err
}

func (f follower) follow(table *arrowio.Table, places []int32) (*arrowio.Table, error) {
	column, err := table.Column(f.Name)
	if err != nil {
		return nil, err
	}
	var applies []float64
	if f.Universe != nil {
		if applies, err = frame.EvalCondition(table, f.Universe); err != nil {
			return nil, err
		}
	}
	values := slices.Clone(column.Values())
	var filled []int32
	for row, place := range places {
		switch {
		case !f.open[place]:
		case applies != nil && applies[row] != 1:
			values[row] = math.NaN()
		default:
			filled = append(filled, int32(row))
		}
	}
	if f.Derive != nil {
		if err := f.compute(table, values, filled); err != nil {
			return nil, err
		}
	}
	return table.With(column.WithValues(values))
}
