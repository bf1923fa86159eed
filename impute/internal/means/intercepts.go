package means

import (
	"context"
	"errors"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/reml"
)

// FitIntercepts refits each normal variable that is to have random intercepts (Schafer and Schenker 2000,
// section 6.1). A written model gets those that it names. A default one gets those of its levels whose
// variance can be estimated.
func FitIntercepts(ctx context.Context, set *target.Set, variables []Variable, threads int) error {
	levels := make([][]target.Level, len(variables))
	for i, v := range variables {
		var err error
		if v.Written == nil {
			levels[i] = v.defaultLevels(set.Roles, variables)
		} else if levels[i], err = v.writtenLevels(set); err != nil {
			return err
		}
	}
	for i := range variables {
		if err := variables[i].fitEstimable(ctx, levels[i], threads); err != nil {
			return target.Within(set.Table, err)
		}
	}
	return nil
}

// defaultLevels leaves alone variables that are missing together, unless the plan names clusters. Separate
// intercepts would cost them their covariance, and so every estimand of two of them.
func (v Variable) defaultLevels(roles target.Roles, all []Variable) []target.Level {
	if !v.isNormal() || len(roles.Cluster) == 0 && len(v.companions(all)) > 1 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(v.Levels), func(l target.Level) bool { return roles.Linear && !l.Declared })
}

func (v Variable) writtenLevels(set *target.Set) ([]target.Level, error) {
	refuse := func(format string, args ...any) error {
		args = slices.Concat([]any{v.Name}, args, []any{fault.Set("kind", release.Multiple)})
		return target.Error(set.Table, fault.Unsupported, "kind", "the model for %q has "+format+", or use %s", args...)
	}
	if len(v.Random) == 0 || v.Fitted.Model == nil {
		return nil, nil
	}
	if !v.isNormal() {
		return nil, refuse("random effects, which conditional means allow in the normal family and not the %s; "+
			"leave them out", v.Spec.Family)
	}
	var levels []target.Level
	for _, random := range v.Random {
		if len(random.Slopes) > 0 {
			return nil, refuse("the random slopes %s, which conditional means do not allow; keep only the intercept", random)
		}
		level, err := set.LevelOf(random.Cluster)
		if err != nil {
			return nil, err
		}
		levels = append(levels, level)
	}
	slices.SortStableFunc(levels, func(a, b target.Level) int { return len(a.Values) - len(b.Values) })
	for l, inner := range levels[1:] {
		if outer := levels[l]; !inner.Within(outer) {
			return nil, refuse("the crossed effects %s and %s, and conditional means allow only nested ones; "+
				"if one is numbered within the other, write (1 | a/b)", termOf(outer), termOf(inner))
		}
	}
	return levels, nil
}

func termOf(level target.Level) string { return formula.Random{Cluster: level.Columns}.String() }

// fitEstimable drops from a default model each level that the data say nothing of.
func (v *Variable) fitEstimable(ctx context.Context, levels []target.Level, threads int) error {
	for len(levels) > 0 {
		err := v.fitLevels(ctx, levels, threads)
		unidentified, found := errors.AsType[reml.UnidentifiedError](err)
		if !found {
			return err
		}
		if v.Written != nil {
			return fault.New(fault.CannotFit, "predictors",
				"the model for %q has %s, but %w: they are too few, have one observed row each, or are told apart "+
					"by its other terms; leave it out", v.Name, termOf(levels[unidentified.Level]), err)
		}
		levels = slices.Delete(levels, unidentified.Level, unidentified.Level+1)
	}
	return nil
}
