package target

import (
	"context"
	"fmt"
	"slices"

	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/profile"
)

// Pool sorts the columns that defaults may draw on.
type Pool struct {
	Usable            []string // all that vary, complete or not
	Incomplete, Empty []string
}

// Pool reads every column, so it is made only when a default first needs it.
func (s *Set) Pool(ctx context.Context, threads int, notes *warn.List) (*Pool, error) {
	if s.pool != nil {
		return s.pool, nil
	}
	names := slices.DeleteFunc(s.Table.Names(), s.hasOtherRole)
	if err := s.Table.Load(ctx, threads, names...); err != nil {
		return nil, err
	}
	pool := new(Pool)
	var unusable []string
	for _, name := range names {
		column, err := s.Table.Column(name)
		if err != nil {
			return nil, err
		}
		counts, t := profile.Of(column), s.byName[name]
		if why := counts.Unusable(); why != profile.Usable && name != s.Roles.Design.Weights && t == nil {
			unusable = append(unusable, fmt.Sprintf("%s (%s)", name, why))
			continue
		}
		if counts.Distinct == 0 {
			pool.Empty = append(pool.Empty, name)
		} else if counts.Missing > 0 {
			pool.Incomplete = append(pool.Incomplete, name)
		}
		if counts.Distinct > 1 || t != nil && t.Derive != nil {
			pool.Usable = append(pool.Usable, name)
		}
	}
	if len(unusable) > 0 {
		notes.Add("unused-column", "",
			"passed through, neither imputed nor used as predictors: %s; name one in a model to use it", suggest.List(unusable))
	}
	s.pool = pool
	return pool, nil
}

// Pooled returns the pool if some default has needed it, and otherwise nil.
func (s *Set) Pooled() *Pool { return s.pool }

// hasOtherRole leaves the weight in the pool, since default models take it as a predictor.
func (s *Set) hasOtherRole(name string) bool {
	design := s.Roles.Design
	return name != design.Weights && design.Describes(name) || s.namesClusters(name) ||
		slices.Contains(s.Roles.Exclude, name) || slices.Contains(s.Roles.By, name) || s.IsFlag(name) || s.IsWorking(name)
}
