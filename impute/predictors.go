package impute

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// choosePredictors settles every model's formula.
func (j *job) choosePredictors(ctx context.Context) (err error) {
	j.builder = frame.NewBuilder(j.table, j.plan.Categorical, j.conditional())
	j.builder.Finite = func(column string) bool { return j.extremes[column].Finite }
	slices.SortStableFunc(j.targets, func(a, b *target) int { return cmp.Or(j.stageOf(a)-j.stageOf(b), j.sizeOf(a)-j.sizeOf(b)) })
	j.targets = inOrder(j.targets, j.prerequisites())
	monotone := j.isMonotone()
	for _, t := range j.targets {
		switch {
		case !t.modelled():
			continue
		case len(t.distinct) == 1:
			t.predictors = formula.Sum(nil)
		case t.written != nil:
			t.predictors = t.written.WithDot(j.otherColumns(t))
		default:
			if t.predictors, err = j.defaultPredictors(ctx, t, monotone); err != nil {
				return err
			}
		}
		if t.terms, err = formula.Expand(t.predictors); err != nil {
			return err
		}
		if err := j.checkPredictors(t); err != nil {
			return err
		}
		t.record.Formula = formula.Quote(t.Name) + " ~ " + t.predictors.String()
	}
	return nil
}

// conditional names the targets in which a null means not applicable.
func (j *job) conditional() (names []string) {
	for _, t := range j.targets {
		if t.universe != nil || t.derive != nil {
			names = append(names, t.Name)
		}
	}
	return names
}

// sizeOf orders the visits, fewest missing first. In synthesis it puts the categories
// with many classes last, where they can be predicted without having to predict.
func (j *job) sizeOf(t *target) int {
	const fewClasses = 20
	if !j.synthetic {
		return len(t.open)
	} else if t.spec.Categorical && len(t.distinct) > fewClasses {
		return len(t.distinct)
	}
	return 0
}

func (j *job) checkPredictors(t *target) error {
	for _, variable := range t.terms.Used() {
		for _, reference := range variable.References() {
			switch other := j.byName[reference.Word]; {
			case other == nil:
			case other.follows(t):
				return reference.Errorf("%q is derived from %q or asked only according to it, so as its predictor it would hold each draw at the last; leave it out", other.Name, t.Name)
			case other.uncertain() && j.plan.kind() == release.Mean:
				return reference.Errorf("%s: %q, a predictor of %q, is itself missing in row %d; conditional means need complete predictors, so leave it out or use --kind multiple",
					j.table.Source(), other.Name, t.Name, other.open[0]+1)
			}
		}
	}
	if t.floating && j.plan.kind() == release.Mean {
		return t.universe.Errorf("the universe of %q depends on missing values, which conditional means cannot decide; use --kind multiple", t.Name)
	}
	return nil
}

// isMonotone reports whether each target is observed only where all before it are
// known. Each then needs only the earlier ones as predictors, in a single pass.
func (j *job) isMonotone() bool {
	if len(j.targets) < 2 {
		return true
	}
	unknownEarlier := make([]bool, j.table.Rows())
	for _, t := range j.targets {
		if t.modelled() && slices.ContainsFunc(t.observed, func(row int32) bool { return unknownEarlier[row] }) {
			return false
		}
		for row, unknown := range t.unknown {
			unknownEarlier[row] = unknownEarlier[row] || unknown
		}
	}
	return true
}
