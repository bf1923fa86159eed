package target

import (
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Sharing describes a variable that has one value for each cluster, as rent has for a household.
// Its target's Observed has one row of each cluster, so that its model has the right sample size.
type Sharing struct {
	Level
	// Given has the value that each cluster's rows gave, or NaN.
	Given []float64
	// Copied lists the rows that were filled with it at once. They are neither observed nor open.
	Copied []int32

	// varying has the columns that a default model must not use as they are.
	varying []string
}

// Copies describes a table that is laid out for synthesis.
type Copies struct {
	// First is the first row that is a copy. No copy is in a cluster with an original.
	First int
	// Of is the set that the originals came from, which has settled what the clusters share.
	Of *Set
}

// apart gives the copies clusters of their own.
func (s *Set) apart(level Level) Level {
	if s.copies == nil {
		return level
	}
	halves := make([]int32, len(level.Codes))
	for row := s.copies.First; row < len(halves); row++ {
		halves[row] = 1
	}
	level.Factor = frame.Cross(halves, level.Factor)
	return level
}

// sharingLevels lists the levels at which a variable may be constant, outermost first.
func (s *Set) sharingLevels() []Level {
	var levels []Level
	for _, level := range s.outerLevels() {
		if level.Declared || s.psusShare && level.Name() == s.Roles.Design.PSU {
			levels = append(levels, s.apart(level))
		}
	}
	if s.Panel != nil {
		levels = append(levels, s.Panel.Unit)
	}
	return levels
}

// share finds whether a target is constant within clusters and, if so, copies the values that were given.
// A written model opts out by having a random effect of those clusters. applies is as applicability returns it.
func (s *Set) share(t *Target, levels []Level, applies []float64, notes *warn.List) error {
	if t.Derive != nil || len(levels) == 0 {
		return nil
	}
	answers := slices.Clone(t.Column.Values())
	for row := range applies {
		if applies[row] == 0 {
			answers[row] = math.NaN()
		}
	}
	for _, level := range levels {
		if slices.Contains(t.ClusterColumns(), level.Name()) {
			continue
		}
		if !level.Declared && (t.Written != nil || slices.Contains(s.ConstrainedColumns(), t.Name)) {
			continue // What was not asked for must not change a written model, or be refused.
		}
		agreement := level.Agreement(answers)
		if !s.isConstant(t, level, agreement) {
			continue
		}
		t.Sharing = &Sharing{Level: level, Given: agreement.Values}
		if at := slices.IndexFunc(t.Levels, func(other Level) bool { return other.Name() == level.Name() }); at >= 0 {
			t.Levels = t.Levels[:at:at]
		}
		if s.copies == nil {
			t.warnOfSplit(agreement.Split, notes)
		}
		return s.copyGiven(t, applies)
	}
	return nil
}

func (s *Set) isConstant(t *Target, level Level, agreement frame.Agreement) bool {
	if s.copies == nil {
		return agreement.Constant()
	}
	original := s.copies.Of.Named(t.Name)
	return original != nil && original.Sharing != nil && original.Sharing.Name() == level.Name()
}

func (t *Target) warnOfSplit(firstRows []int32, notes *warn.List) {
	const mostShown = 3
	if len(firstRows) == 0 {
		return
	}
	var rows []string
	for _, row := range firstRows[:min(len(firstRows), mostShown)] {
		rows = append(rows, fmt.Sprint(row+1))
	}
	notes.Add("cluster-disagrees", t.Name,
		"%q was taken to have one value in each %q, but its observed values differ in %d, first in those of row(s) %s; "+
			"they were kept, and a missing value there got the commonest, or the least in a tie; check them",
		t.Name, t.Sharing.Name(), len(firstRows), suggest.List(rows))
}

// copyGiven fills the rows that are known to apply, divides the rest anew, and keeps one observed row of each cluster.
func (s *Set) copyGiven(t *Target, applies []float64) (err error) {
	sharing, values := t.Sharing, slices.Clone(t.Column.Values())
	for _, row := range t.Open {
		given := sharing.Given[sharing.Codes[row]]
		if !math.IsNaN(given) && (applies == nil || applies[row] == 1) {
			values[row] = given
			sharing.Copied = append(sharing.Copied, row)
		}
	}
	answered := t.Answered
	t.Column = t.Column.WithValues(values)
	if t.Rows, err = t.Classify(s.Table, s.Weights, applies); err != nil {
		return err
	}
	t.Answered = answered
	seen := make([]bool, len(sharing.Values))
	t.Observed = slices.DeleteFunc(t.Observed, func(row int32) bool {
		cluster := sharing.Codes[row]
		if seen[cluster] || values[row] != sharing.Given[cluster] {
			return true
		}
		seen[cluster] = true
		return false
	})
	s.Table, err = s.Table.With(t.Column)
	return err
}

// keepingWhole puts each cluster of a shared variable in the first group that any of its rows is in.
func (g grouping) keepingWhole(sharing *Sharing) grouping {
	if sharing == nil || g.groupOf == nil {
		return g
	}
	first := slices.Repeat([]int32{math.MaxInt32}, len(sharing.Values))
	for row, cluster := range sharing.Codes {
		first[cluster] = min(first[cluster], g.groupOf[row])
	}
	g.groupOf = make([]int32, len(sharing.Codes))
	for row, cluster := range sharing.Codes {
		g.groupOf[row] = first[cluster]
	}
	return g
}

// Copied lists the rows that took their cluster's value.
func (t *Target) Copied() []int32 {
	if t.Sharing == nil {
		return nil
	}
	return t.Sharing.Copied
}

// FilledCells counts the cells that were copied or may be drawn.
func (t *Target) FilledCells() int { return len(t.Open) + len(t.Copied()) }

// checkMeans refuses conditional means that several rows would share, since C1 takes each row's error as its own.
func (s *Set) checkMeans() error {
	at := slices.IndexFunc(s.All, func(t *Target) bool { return t.Sharing != nil && t.Modelled() })
	if at < 0 {
		return nil
	}
	t := s.All[at]
	return Error(s.Table, fault.Unsupported, "kind",
		"%q has one value in each %q, and no row gave it in that of row %d; conditional means cannot allow for an error "+
			"that rows share, so leave it out, write its model with (1 | %s) if it is a number, or use %s",
		t.Name, t.Sharing.Name(), t.Open[0]+1, formula.Quote(t.Sharing.Name()), fault.Set("kind", release.Multiple))
}
