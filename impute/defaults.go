package impute

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/internal/suggest"
)

// columnPool sorts the columns that defaults may draw on.
type columnPool struct {
	usable            []string // all that vary, complete or not
	incomplete, empty []string
}

func (j *job) columnPool(ctx context.Context) (*columnPool, error) {
	if j.pool != nil {
		return j.pool, nil
	}
	design := j.plan.Design
	names := slices.DeleteFunc(j.table.Names(), func(name string) bool {
		return name != design.Weights && design.Describes(name) || slices.Contains(j.plan.Exclude, name) || slices.Contains(j.plan.By, name) || j.isFlag(name)
	})
	if err := j.table.Load(ctx, j.threads, names...); err != nil {
		return nil, err
	}
	j.pool = new(columnPool)
	var unusable []string
	for _, name := range names {
		column, err := j.table.Column(name)
		if err != nil {
			return nil, err
		}
		c, t := profile.Of(column), j.byName[name]
		if why := c.Unusable(); why != profile.Usable && name != design.Weights && t == nil {
			unusable = append(unusable, fmt.Sprintf("%s (%s)", name, why))
			continue
		}
		if c.Distinct == 0 {
			j.pool.empty = append(j.pool.empty, name)
		} else if c.Missing > 0 {
			j.pool.incomplete = append(j.pool.incomplete, name)
		}
		if c.Distinct > 1 || t != nil && t.derive != nil {
			j.pool.usable = append(j.pool.usable, name)
		}
	}
	if len(unusable) > 0 {
		j.warnings.add("unused-column", "", "passed through, neither imputed nor used as predictors: %s; name one in a model to use it", suggest.List(unusable))
	}
	return j.pool, nil
}

func (j *job) isFlag(name string) bool {
	variable, found := release.FlaggedBy(name)
	return found && j.byName[variable] != nil
}

// candidates lists the columns that a default model may use.
func (j *job) candidates(ctx context.Context, t *target, monotone bool) ([]*formula.Expr, error) {
	pool, err := j.columnPool(ctx)
	if err != nil {
		return nil, err
	}
	var (
		candidates []*formula.Expr
		left       []string
	)
	bounding := reads(t.lower.expr, t.upper.expr)
	for _, name := range pool.usable {
		column, err := j.table.Column(name)
		if err != nil {
			return nil, err
		}
		other := j.byName[name]
		switch {
		case other == t, other != nil && other.follows(t):
		case t.lower.expr != nil && t.upper.expr != nil && slices.Contains(bounding, name): // A bracket gives away the exact answers.
		case other == nil && slices.Contains(pool.incomplete, name), other != nil && other.uncertain() && j.plan.kind() == release.Mean:
			left = append(left, name)
		case other != nil && other.uncertain() && monotone && slices.Index(j.targets, other) > slices.Index(j.targets, t):
		case j.isBound(name) && math.IsInf(floats.Norm(column.Values(), math.Inf(1)), 0):
		default:
			candidates = append(candidates, formula.Name(name))
		}
	}
	if left = slices.DeleteFunc(left, j.isBound); len(left) > 0 {
		j.warnings.add("incomplete-predictors", t.Name, "%q was imputed without %s, which have missing values of their own, so its relationships with them will be understated; impute them together in a multiple release",
			t.Name, suggest.List(left))
	}
	if strata := j.plan.Design.Strata; strata != "" && !slices.Contains(j.plan.By, strata) && !slices.Contains(j.plan.Exclude, strata) {
		candidates = append(candidates, &formula.Expr{Kind: formula.Call, Word: "factor", Args: []*formula.Expr{formula.Name(strata)}})
	}
	return candidates, nil
}

func (j *job) isBound(name string) bool {
	return slices.ContainsFunc(j.targets, func(t *target) bool { return slices.Contains(reads(t.lower.expr, t.upper.expr), name) })
}
