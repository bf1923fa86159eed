package target

import (
	"context"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/formula"
)

// addDependencies makes targets of the incomplete columns that a target's rules or written model read.
func (s *Set) addDependencies(ctx context.Context, t *Target, completeOnly bool, threads int) error {
	rules := slices.DeleteFunc([]*formula.Expr{t.Universe, t.Derive}, func(e *formula.Expr) bool { return e == nil })
	var predictors []*formula.Expr
	if t.Written != nil {
		terms, err := formula.Expand(t.Written.WithDot(s.OtherColumns(t)))
		if err != nil {
			return err
		}
		predictors = terms.Used()
		for i, e := range predictors {
			if predictors[i], err = t.withoutOwnAnswers(e); err != nil {
				return err
			}
		}
	}
	needed := slices.Concat(rules, predictors)
	if err := s.findExtremes(ctx, Reads(needed...), threads); err != nil {
		return err
	}
	for i, e := range needed {
		for _, reference := range e.References() {
			if err := s.addDependency(t, reference, i >= len(rules), completeOnly); err != nil {
				return err
			}
		}
	}
	return nil
}

// findExtremes decodes some columns side by side, and keeps the range of those that stay as they are.
func (s *Set) findExtremes(ctx context.Context, names []string, threads int) error {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return s.Extremes[name].Finite })
	found := make([]kernel.Extremes, len(names))
	err := parallel.For(ctx, threads, len(names), func(_, i int) error {
		column, err := s.Table.Column(names[i])
		if err == nil {
			found[i] = kernel.ExtremesOf(column.Values())
		}
		return err
	})
	for i, name := range names {
		if found[i].Finite && s.byName[name] == nil {
			s.Extremes[name] = found[i]
		}
	}
	return err
}

func (s *Set) addDependency(t *Target, reference *formula.Expr, predicts, completeOnly bool) error {
	name := reference.Word
	column, err := s.Table.Column(name)
	if err != nil {
		return err
	}
	missingRow := -1
	if !s.Extremes[name].Finite {
		missingRow = FirstMissing(column)
	}
	excluded := slices.Contains(s.Roles.Exclude, name)
	switch {
	case name == t.Name:
		return reference.Errorf("%q cannot depend on itself; remove it here", name)
	case excluded && predicts:
		return reference.Errorf("%w", fault.New(fault.ConflictingOptions, "exclude",
			"%q is both a predictor of %q and excluded; choose one", name, t.Name))
	case missingRow < 0 || s.byName[name] != nil:
		return nil
	case excluded:
		return reference.Errorf("%w", Error(s.Table, fault.ConflictingOptions, "exclude",
			"%q needs %q, which is missing in row %d and is excluded from imputation; stop excluding it",
			t.Name, name, missingRow+1))
	case completeOnly:
		return reference.Errorf("%w", Error(s.Table, fault.Unsupported, "kind",
			"%q needs %q, which is itself missing in row %d; conditional means need complete predictors, so leave it out or use %s",
			t.Name, name, missingRow+1, fault.Set("kind", release.Multiple)))
	}
	return s.add(Request{Name: name}, nil)
}
