package impute

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// findRows divides each target's rows into those to fit to and those to fill.
func (j *job) findRows(context.Context) error {
	groupOf, err := j.findGroups()
	if err != nil {
		return err
	}
	for _, t := range j.targets { // Gates come first.
		if err := j.classifyRows(t); err != nil {
			return err
		}
		if t.derive != nil {
			if err := j.deriveKnown(t); err != nil {
				return err
			}
		} else if err := j.splitGroups(t, groupOf); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(j.targets, func(t *target) bool { return len(t.open) > 0 }) {
		j.warnings.add("nothing-imputed", "", "there were no missing values to impute; if the file uses codes such as -9 for them, list those in a job file")
	}
	j.findDemands()
	return nil
}

// anyUnknown reports whether a row of any of the targets depends on the imputation.
func anyUnknown(targets []*target, row int) bool {
	for _, t := range targets {
		if t.uncertain() && t.unknown[row] {
			return true
		}
	}
	return false
}

// applicability returns, from the observed data, 1 for a row in the universe, 0 for
// one outside it, and NaN where the imputation will decide. It is nil with no universe.
func (j *job) applicability(t *target) ([]float64, error) {
	if t.universe == nil {
		return nil, nil
	}
	holds, err := frame.EvalCondition(j.table, t.universe)
	if err != nil {
		return nil, err
	}
	// is.na() answers even for a value that is yet to be drawn.
	gates, hasty := j.targetsAmong(t.universe.Columns()), calls(t.universe, "is.na")
	applies := slices.Clone(holds)
	for row, value := range holds {
		if (math.IsNaN(value) || hasty) && anyUnknown(gates, row) {
			applies[row] = math.NaN()
		} else if value != 1 {
			applies[row] = 0
		}
	}
	return applies, nil
}

func calls(e *formula.Expr, words ...string) bool {
	return (e.Kind == formula.Call || e.Kind == formula.Binary) && slices.Contains(words, e.Word) ||
		slices.ContainsFunc(e.Args, func(arg *formula.Expr) bool { return calls(arg, words...) })
}

func (j *job) classifyRows(t *target) error {
	applies, err := j.applicability(t)
	if err != nil {
		return err
	}
	values, unknown := t.column.Values(), make([]bool, t.column.Len())
	t.observed = make([]int32, 0, len(values))
	for row, value := range values {
		switch {
		case math.IsInf(value, 0):
			return j.errorf("row %d: %q is infinite; correct it or make it missing", row+1, t.Name)
		case !math.IsNaN(value):
			// A row with no weight counts for nothing, in the model too.
			if t.record.Observed++; j.weights[row] > 0 && (applies == nil || applies[row] != 0) {
				t.observed = append(t.observed, int32(row))
			}
		case applies == nil || applies[row] != 0:
			t.open = append(t.open, int32(row))
			t.floating = t.floating || applies != nil && applies[row] != 1
			if unknown[row] = t.derive == nil || anyUnknown(t.gates, row); unknown[row] {
				t.unknown = unknown
			}
		}
	}
	t.record.Imputed = len(t.open)
	return nil
}

// findGroups returns each row's group under Plan.By, or nil.
func (j *job) findGroups() ([]int32, error) {
	var groupOf []int32
	j.groups = []string{""}
	for _, name := range j.plan.By {
		v, err := frame.Eval(j.table, formula.Name(name))
		if err != nil {
			return nil, err
		}
		inner := frame.FactorOf(v.Values)
		if row := slices.Index(inner.Codes, -1); row >= 0 {
			return nil, j.errorf("row %d: %q is missing, and every row needs a group to be imputed within; fill it in first", row+1, name)
		}
		if groupOf == nil {
			groupOf = make([]int32, len(inner.Codes))
		}
		crossed := frame.Cross(groupOf, inner)
		labels := make([]string, len(crossed.Values))
		for i, pair := range crossed.Values {
			outer, code := inner.Pair(pair)
			labels[i] = strings.TrimPrefix(j.groups[outer]+", "+name+" = "+v.Label(inner.Values[code]), ", ")
		}
		groupOf, j.groups = crossed.Codes, labels
	}
	return groupOf, nil
}

// splitGroups keeps the groups that have something to fill.
func (j *job) splitGroups(t *target, groupOf []int32) error {
	t.groups = []group{{observed: t.observed, open: t.open}}
	if groupOf != nil {
		t.groups = make([]group, len(j.groups))
		for i, label := range j.groups {
			t.groups[i].label = label
		}
		for _, row := range t.observed {
			t.groups[groupOf[row]].observed = append(t.groups[groupOf[row]].observed, row)
		}
		for _, row := range t.open {
			t.groups[groupOf[row]].open = append(t.groups[groupOf[row]].open, row)
		}
	}
	t.groups = slices.DeleteFunc(t.groups, func(g group) bool { return len(g.open) == 0 })
	for _, g := range t.groups {
		if len(g.observed) == 0 {
			return j.errorf("%q has no observed values to learn from%s; leave it out, or widen its universe or group", t.Name, g.within())
		}
	}
	return nil
}

func (g group) within() string {
	if g.label == "" {
		return ""
	}
	return " where " + g.label
}
