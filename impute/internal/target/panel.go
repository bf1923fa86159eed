package target

import (
	"cmp"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Panel orders the rows of each unit in time.
type Panel struct {
	Unit Level
	// Series has each unit's rows, earliest first.
	Series [][]int32
	// Previous and Following have each row's neighbours in its series, or −1.
	Previous, Following []int32
	// Waves numbers each row's time from zero. It is nil if the times are too many to be taken one by one.
	Waves []int32

	times []float64
}

// mostWaves is the most times that are taken as categories.
const mostWaves = 12

// findPanel comes before findLevels, and names the unit last among the clusters.
func (s *Set) findPanel() error {
	if s.Roles.Time == "" {
		return nil
	}
	times, err := s.times()
	if err != nil {
		return err
	}
	waves := frame.FactorOf(times.Values)
	unit, err := s.findUnit(waves)
	if err != nil {
		return err
	}
	others := slices.DeleteFunc(slices.Clone(s.Roles.Cluster), func(name string) bool { return name == unit.Name() })
	s.Roles.Cluster = slices.Concat(others, []string{unit.Name()})

	unit = s.apart(unit)
	p := &Panel{Unit: unit, Series: frame.RowsOf(unit.Codes, len(unit.Values)), times: times.Values}
	if len(waves.Values) <= mostWaves {
		p.Waves = waves.Codes
	}
	p.Previous = slices.Repeat([]int32{-1}, len(p.times))
	p.Following = slices.Clone(p.Previous)
	for _, rows := range p.Series {
		slices.SortStableFunc(rows, func(a, b int32) int { return cmp.Compare(p.times[a], p.times[b]) })
		for i, row := range rows[1:] {
			before := rows[i]
			if p.times[before] == p.times[row] {
				return Error(s.Table, fault.InvalidData, "time",
					"rows %d and %d have the same %q and the same %q, %s; a panel has one row for each unit and time, "+
						"so drop one, or add the column that tells them apart to %s",
					before+1, row+1, unit.Name(), s.Roles.Time, times.Label(p.times[row]), fault.Option("cluster"))
			}
			p.Previous[row], p.Following[before] = before, row
		}
	}
	s.Panel = p
	return nil
}

func (s *Set) times() (frame.Vector, error) {
	name := s.Roles.Time
	if err := s.Table.Require(name); err != nil {
		return frame.Vector{}, err
	}
	if slices.Contains(s.Roles.Cluster, name) {
		return frame.Vector{}, fault.New(fault.ConflictingOptions, "time",
			"%q is both in %s and the %s; keep it as one", name, fault.Option("cluster"), fault.Option("time"))
	}
	times, err := frame.Eval(s.Table, formula.Name(name))
	if err != nil {
		return times, err
	}
	if row := slices.IndexFunc(times.Values, func(time float64) bool { return !frame.IsFinite(time) }); row >= 0 {
		return times, Error(s.Table, fault.InvalidData, "time",
			"row %d: %q is missing, and every row of a panel needs a time; fill it in, or drop the row", row+1, name)
	}
	if times.Kind != frame.Categories || times.Ordered {
		return times, nil
	}
	if numbers, ok := times.LabelsAsNumbers(); ok {
		return frame.Vector{Values: numbers}, nil
	}
	return times, Error(s.Table, fault.InvalidData, "time",
		"%q is text in no declared order, so it cannot order a panel; give it as numbers, dates or ordered categories", name)
}

// findUnit takes the declared column whose rows are least often at the same time. If even its codes
// mostly recur, it is numbered within the other clusters. Otherwise it stands alone, so that a person
// who moves to another household stays one unit.
func (s *Set) findUnit(waves frame.Factor) (unit Level, err error) {
	cells := func(level Level) int { return len(frame.Cross(s.apart(level).Codes, waves).Values) }
	var levels []Level
	for _, name := range s.Roles.Cluster {
		level, err := s.LevelOf([]string{name})
		if err != nil {
			return unit, err
		}
		levels = append(levels, level)
	}
	slices.Reverse(levels) // In a tie, the last named.
	unit = slices.MaxFunc(levels, func(a, b Level) int { return cells(a) - cells(b) })
	const mostRepeated = 0.1
	isUnique := func(level Level) bool { return float64(cells(level)) >= (1-mostRepeated)*float64(s.Table.Rows()) }
	columns := slices.Clone(s.Roles.Cluster)
	if psu := s.Roles.Design.PSU; psu != "" && !slices.Contains(columns, psu) {
		columns = append([]string{psu}, columns...)
	}
	for outer := len(columns) - 2; outer >= 0 && !isUnique(unit); outer-- {
		if unit, err = s.LevelOf(columns[outer:]); err != nil {
			return unit, err
		}
	}
	return unit, nil
}

// outerLevels leaves out a panel's units.
func (s *Set) outerLevels() []Level {
	if s.Panel == nil {
		return s.Levels
	}
	unit := s.Panel.Unit
	return slices.DeleteFunc(slices.Clone(s.Levels), func(level Level) bool { return level.Name() == unit.Name() || level.Within(unit) })
}
