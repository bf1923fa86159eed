package impute

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/kernel"
	"github.com/mi/mi/internal/parallel"
)

// addDependencies imputes, by default models, the incomplete columns that a target needs.
func (j *job) addDependencies(ctx context.Context, t *target) error {
	needed := []*formula.Expr{t.universe, t.derive}
	if t.written != nil {
		terms, err := formula.Expand(t.written.WithDot(j.otherColumns(t)))
		if err != nil {
			return err
		}
		needed = append(needed, terms.Used()...)
	}
	if err := j.scan(ctx, reads(needed...)); err != nil {
		return err
	}
	for i, e := range needed {
		if e == nil {
			continue
		}
		for _, reference := range e.References() {
			if err := j.addDependency(t, reference, i >= 2); err != nil {
				return err
			}
		}
	}
	return nil
}

// scan decodes some columns side by side, and keeps what one pass can tell of those that stay as they are.
func (j *job) scan(ctx context.Context, names []string) error {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return j.extremes[name].Finite })
	found := make([]kernel.Extremes, len(names))
	err := parallel.For(ctx, j.threads, len(names), func(_, i int) error {
		column, err := j.table.Column(names[i])
		if err == nil {
			found[i] = kernel.ExtremesOf(column.Values())
		}
		return err
	})
	for i, name := range names {
		if found[i].Finite && j.byName[name] == nil {
			j.extremes[name] = found[i]
		}
	}
	return err
}

func (j *job) addDependency(t *target, reference *formula.Expr, predicts bool) error {
	name := reference.Word
	column, err := j.table.Column(name)
	if err != nil {
		return err
	}
	row, excluded := -1, slices.Contains(j.plan.Exclude, name)
	if !j.extremes[name].Finite {
		row = firstMissing(column)
	}
	switch {
	case name == t.Name:
		return reference.Errorf("%q cannot depend on itself; remove it here", name)
	case excluded && predicts:
		return reference.Errorf("%q is both a predictor of %q and excluded; choose one", name, t.Name)
	case row < 0 || j.byName[name] != nil:
		return nil
	case excluded:
		return reference.Errorf("%s: %q needs %q, which is missing in row %d and is excluded from imputation; stop excluding it", j.table.Source(), t.Name, name, row+1)
	case j.plan.kind() == release.Mean:
		return reference.Errorf("%s: %q needs %q, which is itself missing in row %d; conditional means need complete predictors, so leave it out or use --kind multiple",
			j.table.Source(), t.Name, name, row+1)
	}
	return j.addTarget(Variable{Name: name})
}

// otherColumns is what "." stands for in a target's model.
func (j *job) otherColumns(t *target) []string {
	return slices.DeleteFunc(j.table.Names(), func(name string) bool {
		other := j.byName[name]
		return name == t.Name || slices.Contains(j.plan.Exclude, name) || other != nil && other.follows(t) || j.isFlag(name)
	})
}

func firstMissing(column *arrowio.Column) int {
	if !math.IsNaN(floats.Sum(column.Values())) {
		return -1
	}
	return slices.IndexFunc(column.Values(), math.IsNaN)
}

// linkGates puts each target after those that its universe or derivation reads.
func (j *job) linkGates() error {
	for _, t := range j.targets {
		t.gates = j.targetsAmong(reads(t.universe, t.derive))
	}
	for _, t := range j.targets {
		if t.follows(t) {
			return j.errorf("the universe or derivation of %q leads back to itself; break the circle", t.Name)
		}
	}
	j.targets = inOrder(j.targets, func(t *target) []*target { return t.gates })
	return nil
}

func (j *job) targetsAmong(columns []string) []*target {
	var targets []*target
	for _, name := range columns {
		if t := j.byName[name]; t != nil && !slices.Contains(targets, t) {
			targets = append(targets, t)
		}
	}
	return targets
}
