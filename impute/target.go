package impute

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/suggest"
	"github.com/mi/mi/models"
)

// constant is the family recorded for a variable with one observed value.
const constant Family = "constant"

// target is a variable to impute.
type target struct {
	column            *arrowio.Column
	categorical       bool
	observed, missing []int32
	distinct          []float64 // the first three observed values, sorted
	family            Family
	terms             formula.Terms
	predictor         *models.Predictor // on the missing rows; nil for a constant
	record            release.Variable
}

func (j *job) newTarget(column *arrowio.Column) (*target, error) {
	t := &target{column: column, categorical: j.isCategorical(column), observed: make([]int32, 0, column.Len())}
	for row, value := range column.Values() {
		switch {
		case math.IsNaN(value):
			t.missing = append(t.missing, int32(row))
			continue
		case math.IsInf(value, 0):
			return nil, j.errorf("row %d: %q is infinite; correct it or make it missing", row+1, column.Name())
		case len(t.distinct) < 3 && !slices.Contains(t.distinct, value):
			t.distinct = append(t.distinct, value)
		}
		t.observed = append(t.observed, int32(row))
	}
	slices.Sort(t.distinct)
	t.record = release.Variable{Name: column.Name(), Observed: len(t.observed), Imputed: len(t.missing)}
	return t, nil
}

func (j *job) isCategorical(column *arrowio.Column) bool {
	return column.Type() == arrowio.Category || column.Type() == arrowio.Boolean || slices.Contains(j.plan.Categorical, column.Name())
}

// chooseFamily checks the family asked for, or picks the default.
func (j *job) chooseFamily(t *target, asked Family) error {
	name := t.column.Name()
	if len(t.distinct) > 2 && t.categorical {
		if !slices.Contains(j.plan.Categorical, name) {
			if err := frame.VectorOf(t.column).StrayWord(formula.Name(name)); err != nil {
				return j.errorf("%w", err)
			}
		}
		return j.errorf("%q has more than two categories, which no family can impute; leave it out with --exclude, or choose variables with --model", name)
	}
	switch {
	case len(t.distinct) == 1:
		t.family = constant
		j.warn("constant", name, "%q is %s wherever it is observed, so it was filled with that value, and its standard errors allow for no other", name, t.column.Label(t.distinct[0]))
	case asked == Normal && t.categorical:
		return j.errorf("%q is categories, which the normal family cannot impute; use logistic", name)
	case asked == Logistic && len(t.distinct) > 2:
		return j.errorf("%q has more than the two distinct values that the logistic family needs; use normal", name)
	case asked == Logistic || asked == "" && len(t.distinct) == 2:
		t.family = Logistic
		for _, value := range t.distinct {
			class := release.Class{Label: t.column.Label(value)}
			if t.column.Type() != arrowio.Category {
				class.Value = &value
			}
			t.record.Classes = append(t.record.Classes, class)
		}
	default:
		t.family = Normal
	}
	t.record.Family = string(t.family)
	return nil
}

func (j *job) fit(ctx context.Context, t *target) error {
	if t.family == constant {
		return nil
	}
	name := t.column.Name()
	x, err := frame.Matrix(ctx, j.table, t.terms, j.plan.Categorical, j.threads)
	if err != nil {
		return err
	}
	observed, err := x.Select(t.observed)
	if err != nil {
		return err
	}
	model, err := models.Fit(ctx, models.Family(t.family), observed, t.outcome(), models.Options{Threads: j.threads})
	if errors.Is(err, models.ErrTooFewRows) {
		return j.errorf("%q has %d observed rows, too few for a model with %d coefficients; give it fewer predictors with --model", name, len(t.observed), len(x.Names()))
	} else if err != nil {
		return j.errorf("the model for %q: %w", name, err)
	}
	if len(model.Aliased) > 0 {
		j.warn("aliased", name, "dropped from the model for %q because, where it is observed, the earlier terms determine them: %s; check that the model that remains suits the missing rows",
			name, suggest.List(model.Aliased))
	}
	if model.Penalized {
		j.warn("separation", name, "the predictors of %q separate its classes perfectly in some rows, so its fit is penalised to stay finite; merge sparse categories or drop the predictor to avoid this", name)
	}
	missing, err := x.Select(t.missing)
	if err != nil {
		return err
	}
	t.record.Fit = model
	t.predictor, err = model.On(missing)
	return err
}

// outcome codes two classes as 0 and 1.
func (t *target) outcome() []float64 {
	if t.family != Logistic || t.distinct[0] == 0 && t.distinct[1] == 1 {
		return t.column.Values()
	}
	return t.indicator(t.distinct[1])
}

// indicator is 1 where the variable is observed to have the value, and otherwise 0.
func (t *target) indicator(class float64) []float64 {
	values := make([]float64, t.column.Len())
	for row, value := range t.column.Values() {
		if value == class {
			values[row] = 1
		}
	}
	return values
}

// filled returns the variable's values with the i-th missing one set to fill(i).
func (t *target) filled(fill func(i int) float64) []float64 {
	values := slices.Clone(t.column.Values())
	for i, row := range t.missing {
		values[row] = fill(i)
	}
	return values
}

func (t *target) filledWithConstant() *arrowio.Column {
	return t.column.WithValues(t.filled(func(int) float64 { return t.distinct[0] }))
}

func (t *target) flag() *arrowio.Column {
	flags := make([]float64, t.column.Len())
	for _, row := range t.missing {
		flags[row] = 1
	}
	return arrowio.Booleans(release.FlagColumn(t.column.Name()), flags)
}
