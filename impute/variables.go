package impute

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kernel"
	"github.com/mi/mi/internal/parallel"
	"github.com/mi/mi/internal/suggest"
)

// chooseVariables settles what is to be imputed: what the plan names, and any
// incomplete column that those depend on.
func (j *job) chooseVariables(ctx context.Context) error {
	if err := j.table.Require(slices.Concat(j.plan.Categorical, j.plan.Exclude, j.plan.By, j.plan.FirstStage)...); err != nil {
		return err
	}
	if err := j.keepLabels(); err != nil {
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
	if j.plan.Rest || len(j.targets) == 0 {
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

// keepLabels stops codes such as 250.1 and 250.10 from merging.
func (j *job) keepLabels() error {
	for _, name := range slices.Concat(j.plan.Categorical, j.plan.By, []string{j.plan.Design.Strata, j.plan.Design.PSU}) {
		if name == "" {
			continue
		}
		column, err := j.table.Column(name)
		if err == nil && column.AsLabels() != column {
			j.table, err = j.table.With(column.AsLabels())
		}
		if err != nil {
			return err
		}
	}
	return nil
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
		if countMissing(t.column.Without([]string{code})) == countMissing(t.column) {
			j.warnings.add("unused-code", v.Name, "the missing code %q never occurs in %q; check its spelling", code, v.Name)
		}
	}
	if t.column = t.column.Without(v.Missing); len(v.Levels) > 0 {
		if t.column, err = t.column.Ranked(v.Levels); err != nil {
			return j.errorf("the levels of %q: %w", v.Name, err)
		}
	}
	j.table, err = j.table.With(t.column)
	return err
}

func countMissing(column *arrowio.Column) int { return floats.Count(math.IsNaN, column.Values()) }

// parse reads the target's expressions.
func (j *job) parse(t *target) (err error) {
	if t.Universe != "" {
		if t.universe, err = j.parseOnTable(t.Universe); err != nil {
			return err
		}
		t.record.Universe = t.universe.String()
	}
	if t.Derive != "" {
		if t.derive, err = j.parseOnTable(t.Derive); err != nil {
			return err
		}
		t.record.Derive = t.derive.String()
	}
	if err := cmp.Or(j.parseLimits(t), j.parseVariance(t)); err != nil || t.Predictors == "" {
		return err
	}
	// Parsed whole, so that an error shows the formula as the user knows it.
	model, err := j.parseOnTable(formula.Quote(t.Name) + " ~ " + t.Predictors)
	if err != nil {
		return err
	}
	if model.Args[0].Kind != formula.Column {
		return model.Errorf("a model has only one ~")
	}
	t.written = model.Args[1]
	return nil
}

func (j *job) parseVariance(t *target) error {
	if t.Variance == "" {
		return nil
	}
	e, err := j.parseOnTable(t.Variance)
	if err == nil {
		t.record.Variance = e.String()
		t.variances, err = frame.EvalNumbers(j.table, e)
	}
	if row := slices.IndexFunc(t.variances, func(variance float64) bool { return !(variance > 0 && frame.IsFinite(variance)) }); err == nil && row >= 0 {
		return e.Errorf("%s, row %d: the variance function of %q is %v; it must be above zero, from complete columns, in every row", j.table.Source(), row+1, t.Name, t.variances[row])
	}
	return err
}

func (j *job) parseOnTable(source string) (*formula.Expr, error) {
	e, err := formula.Parse(source)
	if err != nil {
		return nil, err
	}
	return e, frame.Require(j.table, e)
}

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
