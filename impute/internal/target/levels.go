package target

import (
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Level is one division of the rows into clusters.
type Level struct {
	// Columns together tell one cluster from another. The last is the level's own, and any others are
	// those within which it is numbered.
	Columns []string
	// Declared is false for PSUs, SSUs and the clusters of written effects, unless the plan names them as clusters.
	Declared bool
	// Factor has each row's cluster.
	frame.Factor
}

// Name returns the level's own column.
func (l Level) Name() string { return l.Columns[len(l.Columns)-1] }

// Within reports whether each of the level's clusters lies in one of another's.
func (l Level) Within(outer Level) bool { return l.straddling(outer) == 0 }

// straddling counts the clusters that have rows in more than one of another level's.
func (l Level) straddling(outer Level) (count int) {
	const unseen, several = -1, -2
	parents := slices.Repeat([]int32{unseen}, len(l.Values))
	for row, code := range l.Codes {
		switch parents[code] {
		case unseen:
			parents[code] = outer.Codes[row]
		case outer.Codes[row], several:
		default:
			parents[code] = several
			count++
		}
	}
	return count
}

// findLevels nests the plan's clusters, the PSUs and the SSUs.
func (s *Set) findLevels(notes *warn.List) error {
	if psu := s.Roles.Design.PSU; psu != "" {
		level, err := s.LevelOf([]string{psu})
		if err != nil {
			return err
		}
		level.Declared = slices.Contains(s.Roles.Cluster, psu)
		s.Levels = append(s.Levels, level)
	}
	if err := s.addSSUs(); err != nil {
		return err
	}
	ofDesign := slices.Clone(s.Levels)
	for _, name := range s.Roles.Cluster {
		if slices.ContainsFunc(ofDesign, func(level Level) bool { return level.Name() == name }) {
			continue
		}
		level, err := s.LevelOf([]string{name})
		if err != nil {
			return err
		}
		if err := s.nest(level, notes); err != nil {
			return err
		}
	}
	return s.addWrittenLevels()
}

// addSSUs puts the secondary sampling units inside the PSUs, unless they are the rows or the PSUs themselves.
func (s *Set) addSSUs() error {
	design := s.Roles.Design
	if design.SSU == "" {
		return nil
	}
	level, err := s.LevelOf([]string{design.PSU, design.SSU})
	if err != nil {
		return err
	}
	level.Declared = slices.Contains(s.Roles.Cluster, design.SSU)
	if ssus := len(level.Values); ssus > len(s.Levels[0].Values) && ssus < s.Table.Rows() {
		s.Levels = append(s.Levels, level)
	}
	return nil
}

// addWrittenLevels adds the clusters of written random effects, where they nest among the others. A
// predictor that was imputed without them would weaken the very model that names them.
func (s *Set) addWrittenLevels() error {
	for _, t := range s.All {
		for _, random := range t.Random {
			level, err := s.LevelOf(random.Cluster)
			if err != nil {
				return err
			}
			isNew := func(other Level) bool { return level.Within(other) != other.Within(level) }
			if s.Panel != nil || slices.ContainsFunc(s.Levels, func(other Level) bool { return !isNew(other) }) {
				continue
			}
			level.Declared = false
			s.Levels = append(s.Levels, level)
			slices.SortStableFunc(s.Levels, func(a, b Level) int { return len(a.Values) - len(b.Values) })
		}
	}
	return nil
}

// namesClusters reports whether the plan, or a written model, takes a column for its clusters.
func (s *Set) namesClusters(column string) bool {
	return slices.Contains(s.Roles.Cluster, column) ||
		slices.ContainsFunc(s.All, func(t *Target) bool { return slices.Contains(t.ClusterColumns(), column) })
}

// LevelOf returns the clusters that some columns give. PSUs are numbered within strata, and a
// column that the plan declares is numbered as it is among Levels.
func (s *Set) LevelOf(columns []string) (Level, error) {
	for _, level := range s.Levels {
		if len(columns) == 1 && level.Name() == columns[0] {
			return level, nil
		}
	}
	design := s.Roles.Design
	if design.Strata != "" && slices.Contains(columns, design.PSU) && !slices.Contains(columns, design.Strata) {
		columns = append([]string{design.Strata}, columns...)
	}
	clusters, err := frame.Clusters(s.Table, columns)
	if err != nil {
		return Level{}, err
	}
	if slices.Contains(clusters.Codes, -1) {
		return Level{}, s.missingCluster(columns)
	}
	return Level{Columns: columns, Declared: true, Factor: clusters}, nil
}

// missingCluster names the first of the columns that has a missing value, as one must.
func (s *Set) missingCluster(columns []string) error {
	for _, name := range columns {
		v, err := frame.Eval(s.Table, formula.Name(name))
		if err != nil {
			return err
		}
		if row := slices.IndexFunc(v.Values, math.IsNaN); row >= 0 {
			return Error(s.Table, fault.InvalidData, "cluster",
				"row %d: %q is missing, and every row needs a cluster; fill it in, with a new code for a row that is on its own", row+1, name)
		}
	}
	return fault.New(fault.Internal, "", "internal error, please report it: a row has no cluster")
}

// nest puts a level outside those that it holds whole, and inside the rest. Codes that recur in
// several outer clusters are taken to be numbered within them, as households often are.
func (s *Set) nest(level Level, notes *warn.List) (err error) {
	place := len(s.Levels)
	for place > 0 && s.Levels[place-1].Within(level) {
		place--
	}
	if place < len(s.Levels) && level.Within(s.Levels[place]) { // They are the same clusters.
		s.Levels[place].Declared = true
		return nil
	}
	if place > 0 {
		outer := s.Levels[place-1]
		straddling := level.straddling(outer)
		movesAbout := s.Panel != nil && level.Name() == s.Panel.Unit.Name()
		if straddling > 0 && !movesAbout && 2*straddling < len(level.Values) {
			notes.Add("cluster-split", "",
				"%d value(s) of %q occur in more than one %q, and each was taken as a separate cluster in each; check them",
				straddling, level.Name(), outer.Name())
		}
		if straddling > 0 {
			level, err = s.LevelOf(slices.Concat(outer.Columns, level.Columns))
		}
	}
	s.Levels = slices.Insert(s.Levels, place, level)
	return err
}

// FixedColumns lists the columns whose values its written model reads, and not just as clusters.
func (t *Target) FixedColumns() (columns []string) {
	if t.Written == nil {
		return nil
	}
	terms, _ := formula.Expand(t.Written.WithDot(nil)) // Any error has been given.
	for _, variable := range terms.Used() {
		if frame.ReadsOtherRows(variable) && len(variable.Args) > 0 {
			variable = variable.Args[0]
		}
		columns = append(columns, variable.Columns()...)
	}
	return columns
}

// ClusterColumns lists the columns after the bars of its written model.
func (t *Target) ClusterColumns() []string {
	var columns []string
	for _, random := range t.Random {
		columns = append(columns, random.Cluster...)
	}
	return columns
}
