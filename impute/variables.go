package impute

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/suggest"
)

// chooseVariables settles what is to be imputed: what the plan names, and any
// incomplete column that those depend on.
func (j *job) chooseVariables(ctx context.Context) (err error) {
	if err := j.table.Require(slices.Concat(j.plan.Categorical, j.plan.Exclude, j.plan.By, j.plan.FirstStage)...); err != nil {
		return err
	}
	if j.table, err = frame.KeepLabels(j.table, slices.Concat(j.plan.Categorical, j.plan.By, []string{j.plan.Design.Strata, j.plan.Design.PSU})...); err != nil {
		return err
	}
	for _, v := range j.plan.Variables {
		if err := j.addTarget(v); err != nil {
			return err
		}
	}
	for _, t := range j.targets {
		if err := j.parse(t); err != nil {
			return err
		}
	}
	if j.plan.ImputeRest || len(j.targets) == 0 {
		if err := j.addRest(ctx); err != nil {
			return err
		}
	}
	for _, t := range slices.Clone(j.targets) {
		if err := j.addDependencies(ctx, t); err != nil {
			return err
		}
	}
	// The table's order, so that the order of flags or keys cannot change a draw.
	names := j.table.Names()
	slices.SortFunc(j.targets, func(a, b *target) int {
		if a.created && b.created {
			return cmp.Compare(a.Name, b.Name)
		}
		return slices.Index(names, a.Name) - slices.Index(names, b.Name)
	})
	return j.linkGates()
}

func (j *job) addTarget(v Variable) (err error) {
	t := &target{Variable: v, created: v.Derive != "" && !j.table.Has(v.Name)}
	t.lower.constant, t.upper.constant = math.Inf(-1), math.Inf(1)
	j.targets, j.byName[v.Name] = append(j.targets, t), t
	t.record = release.Variable{Name: v.Name, Lower: v.Lower, Upper: v.Upper, Missing: v.Missing, Delta: v.Delta}
	if t.created { // Its type is settled when it is first computed.
		t.column = arrowio.Floats(v.Name, slices.Repeat([]float64{math.NaN()}, j.table.Rows()))
		return j.extend(t.column)
	}
	if t.column, err = j.table.Column(v.Name); err != nil {
		return err
	}
	if t.column.Type() == arrowio.Other {
		return j.errorf("%q is not numbers, text or true/false, so it cannot be imputed; convert it or leave it out", v.Name)
	}
	if len(v.Missing)+len(v.Levels) == 0 {
		return nil
	}
	for _, code := range v.Missing {
		if countMissing(t.column.WithMissingCodes([]string{code})) == countMissing(t.column) {
			j.warnings.add("unused-code", v.Name, "the missing code %q never occurs in %q; check its spelling", code, v.Name)
		}
	}
	if t.column = t.column.WithMissingCodes(v.Missing); len(v.Levels) > 0 {
		if t.column, err = t.column.Ranked(v.Levels); err != nil {
			return j.errorf("the levels of %q: %w", v.Name, err)
		}
	}
	j.table, err = j.table.With(t.column)
	return err
}

func countMissing(column *arrowio.Column) int { return floats.Count(math.IsNaN, column.Values()) }

func (j *job) addRest(ctx context.Context) error {
	pool, err := j.columnPool(ctx)
	if err != nil {
		return err
	}
	var bounds []string
	for _, t := range j.targets {
		bounds = append(bounds, reads(t.lower.expr, t.upper.expr)...)
	}
	for _, name := range pool.incomplete {
		if j.byName[name] == nil && !slices.Contains(bounds, name) {
			if err := j.addTarget(Variable{Name: name}); err != nil {
				return err
			}
		}
	}
	if empty := slices.DeleteFunc(slices.Clone(pool.empty), func(name string) bool { return j.byName[name] != nil }); len(empty) > 0 {
		j.warnings.add("nothing-observed", "", "passed through without being imputed, because nothing in them is observed: %s", suggest.List(empty))
	}
	return nil
}
