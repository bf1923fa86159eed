package target

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Rows divides a target's rows by what is to be done with them.
type Rows struct {
	// Answered counts the cells that have a value.
	Answered int
	// Observed lists those to fit to: in the universe, with a weight above zero.
	Observed []int32
	// Open lists the missing rows that may be filled.
	Open []int32
	// Floating says that which open rows apply depends on the imputation.
	Floating bool
	// Unknown marks the rows whose value depends on the imputation. It is nil if there are none.
	Unknown []bool
}

// Uncertain reports whether the variable differs between imputations.
func (r *Rows) Uncertain() bool { return r.Unknown != nil }

// IsUnknown reports whether a row's value depends on the imputation.
func (r *Rows) IsUnknown(row int32) bool { return r.Unknown != nil && r.Unknown[row] }

// AnyUnknown reports whether a row of any of the targets depends on the imputation.
func AnyUnknown(targets []*Target, row int32) bool {
	for _, t := range targets {
		if t.IsUnknown(row) {
			return true
		}
	}
	return false
}

func (s *Set) findRows(weights []float64, notes *warn.List) error {
	groups, err := findGroups(s.Table, s.Roles.By)
	if err != nil {
		return err
	}
	sharingLevels := s.sharingLevels()
	for _, t := range s.All { // Gates come first.
		t.Levels = s.Levels
		if s.Panel != nil { // A unit's other answers stand for its effect.
			t.Levels = s.outerLevels()
		}
		applies, err := s.applicability(t)
		if err != nil {
			return err
		}
		if t.Rows, err = t.Classify(s.Table, weights, applies); err != nil {
			return err
		}
		if err := s.share(t, sharingLevels, applies, notes); err != nil {
			return err
		}
		if t.Derive != nil {
			err = s.deriveKnown(t, notes)
		} else {
			t.Groups, err = groups.keepingWhole(t.Sharing).split(s.Table, t)
		}
		if err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(s.All, func(t *Target) bool { return t.FilledCells() > 0 }) {
		notes.Add("nothing-imputed", "",
			"there were no missing values to impute; if the file uses codes such as -9 for them, list those in a job file")
	}
	return nil
}

// applicability returns, from the observed data, 1 for a row in the universe, 0 for one outside
// it, and NaN where the imputation will decide. It is nil with no universe.
func (s *Set) applicability(t *Target) ([]float64, error) {
	if t.Universe == nil {
		return nil, nil
	}
	holds, err := frame.EvalCondition(s.Table, t.Universe)
	if err != nil {
		return nil, err
	}
	gates := s.Among(t.Universe.Columns())
	testsForMissing := calls(t.Universe, "is.na") // It answers even for a value that is yet to be drawn.
	applies := slices.Clone(holds)
	for row, value := range holds {
		if (math.IsNaN(value) || testsForMissing) && AnyUnknown(gates, int32(row)) {
			applies[row] = math.NaN()
		} else if value != 1 {
			applies[row] = 0
		}
	}
	return applies, nil
}

// calls reports whether an expression uses any of these functions or operators.
func calls(e *formula.Expr, words ...string) bool {
	return e.Is(formula.Call, words...) || e.Is(formula.Binary, words...) ||
		slices.ContainsFunc(e.Args, func(arg *formula.Expr) bool { return calls(arg, words...) })
}

// Classify divides the rows of the target's column. applies is as applicability returns it.
// The table is only named in an error.
func (t *Target) Classify(table *arrowio.Table, weights, applies []float64) (Rows, error) {
	values := t.Column.Values()
	if applies == nil && t.Derive == nil && !hasInfinity(values) && kernel.ExtremesOf(weights).Least > 0 {
		return splitByMissing(values), nil
	}
	rows := Rows{Observed: make([]int32, 0, len(values))}
	unknown := make([]bool, len(values))
	for row, value := range values {
		mayApply := applies == nil || applies[row] != 0
		switch {
		case math.IsInf(value, 0):
			return rows, DataError(table, "row %d: %q is infinite; correct it or make it missing", row+1, t.Name)
		case !math.IsNaN(value):
			rows.Answered++
			if weights[row] > 0 && mayApply { // A row with no weight counts for nothing, in the model too.
				rows.Observed = append(rows.Observed, int32(row))
			}
		case mayApply:
			rows.Open = append(rows.Open, int32(row))
			rows.Floating = rows.Floating || applies != nil && applies[row] != 1
			if t.Derive == nil || AnyUnknown(t.Gates, int32(row)) {
				unknown[row] = true
				rows.Unknown = unknown
			}
		}
	}
	return rows, nil
}

func hasInfinity(values []float64) bool {
	e := kernel.ExtremesOf(values)
	return math.IsInf(e.Least, -1) || math.IsInf(e.Greatest, 1)
}

// splitByMissing is Classify where every row applies and has weight. A branch on whether a value is missing
// would be mispredicted, so each row is written to the end of both lists, and only one of them grows.
func splitByMissing(values []float64) Rows {
	unknown := make([]bool, len(values))
	missing := 0
	for row, value := range values {
		unknown[row] = math.IsNaN(value)
		missing += oneIf(unknown[row])
	}
	answered := len(values) - missing
	observed, open := make([]int32, answered+1), make([]int32, missing+1)
	opened := 0
	for row, isMissing := range unknown {
		observed[row-opened] = int32(row)
		open[opened] = int32(row)
		opened += oneIf(isMissing)
	}
	rows := Rows{Answered: answered, Observed: observed[:answered]}
	if missing > 0 {
		rows.Open = open[:missing]
		rows.Unknown = unknown
	}
	return rows
}

// oneIf compiles to no branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
