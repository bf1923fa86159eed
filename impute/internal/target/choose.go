package target

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/frame"
)

// choose settles what is to be imputed: what the plan names, and any incomplete column that those depend on.
func (s *Set) choose(ctx context.Context, wanted Selection, threads int, notes *warn.List) (err error) {
	roles := s.Roles
	if err := s.Table.Require(slices.Concat(roles.Categorical, roles.Exclude, roles.By, roles.Cluster)...); err != nil {
		return err
	}
	s.settleDates(wanted.Requests)
	codes := slices.Concat(roles.Categorical, roles.By, roles.Cluster, []string{roles.Design.Strata, roles.Design.PSU, roles.Design.SSU})
	if s.Table, err = frame.KeepLabels(s.Table, codes...); err != nil {
		return err
	}
	for _, request := range wanted.Requests {
		if err := s.add(request, notes); err != nil {
			return err
		}
	}
	for _, t := range s.All { // Only now, since one may mention a column that another creates.
		if err := t.Parse(s.Table); err != nil {
			return err
		}
	}
	if wanted.Rest || len(s.All) == 0 {
		if err := s.addRest(ctx, wanted, threads, notes); err != nil {
			return err
		}
	}
	if err := s.addAnalysed(wanted.Analysed); err != nil {
		return err
	}
	if err := s.parseConstraints(wanted.Constraints); err != nil {
		return err
	}
	for _, t := range slices.Clone(s.All) {
		if err := s.addDependencies(ctx, t, wanted.CompleteOnly, threads); err != nil {
			return err
		}
	}
	s.sortAsInTable()
	return s.linkGates()
}

// New returns a target with no column and no rules as yet.
func New(request Request) *Target {
	return &Target{
		Name:    request.Name,
		Request: request,
		Lower:   Limit{Constant: math.Inf(-1)},
		Upper:   Limit{Constant: math.Inf(1)},
	}
}

// add makes a column a target. Only a request with missing codes needs notes.
func (s *Set) add(request Request, notes *warn.List) (err error) {
	t := New(request)
	s.All = append(s.All, t)
	s.byName[t.Name] = t
	if request.Derive != "" && !s.Table.Has(t.Name) {
		t.Created = true // Its type is settled when it is first computed.
		t.Column = arrowio.Floats(t.Name, slices.Repeat([]float64{math.NaN()}, s.Table.Rows()))
		s.Table, err = Extend(s.Table, t.Column)
		return err
	}
	if t.Column, err = s.Table.Column(t.Name); err != nil {
		return err
	}
	if t.Column.Type() == arrowio.Other {
		return DataError(s.Table, "%q is not numbers, dates, text or true/false, so it cannot be imputed; convert it or leave it out", t.Name)
	}
	if len(request.Missing)+len(request.Levels) == 0 {
		return nil
	}
	return s.recode(t, notes)
}

// recode applies a target's missing codes and the order of its levels.
func (s *Set) recode(t *Target, notes *warn.List) (err error) {
	for _, code := range t.Request.Missing {
		if countMissing(t.Column.WithMissingCodes([]string{code})) == countMissing(t.Column) {
			notes.Add("unused-code", t.Name, "the missing code %q never occurs in %q; check its spelling", code, t.Name)
		}
	}
	t.Column = t.Column.WithMissingCodes(t.Request.Missing)
	if len(t.Request.Levels) > 0 {
		if t.Column, err = t.Column.Ranked(t.Request.Levels); err != nil {
			return Error(s.Table, fault.InvalidOption, "levels", "the levels of %q: %w", t.Name, err)
		}
	}
	s.Table, err = s.Table.With(t.Column)
	return err
}

// addRest adds every usable incomplete column but those that are bounds, where a null means no bound.
// The kinds that need a likelihood leave dates as they are.
func (s *Set) addRest(ctx context.Context, wanted Selection, threads int, notes *warn.List) error {
	pool, err := s.Pool(ctx, threads, notes)
	if err != nil {
		return err
	}
	var bounds []string
	for _, t := range s.All {
		bounds = append(bounds, t.BoundColumns()...)
	}
	for _, name := range pool.Incomplete {
		column, err := s.Table.Column(name)
		switch {
		case err != nil, s.byName[name] != nil, slices.Contains(bounds, name):
		case wanted.Unchained && column.IsTime():
			notes.Add("unused-column", name, "%q was passed through, as dates and times are in a plugin release; write its model to impute it", name)
		case wanted.CompleteOnly && HasNoMean(column):
			notes.Add("unused-column", name,
				"%q was passed through, since a date or time cannot hold a conditional mean; impute it in a multiple release", name)
		default:
			err = s.add(Request{Name: name}, nil)
		}
		if err != nil {
			return err
		}
	}
	empty := slices.DeleteFunc(slices.Clone(pool.Empty), func(name string) bool { return s.byName[name] != nil })
	if len(empty) > 0 {
		notes.Add("nothing-observed", "",
			"passed through without being imputed, because nothing in them is observed: %s", suggest.List(empty))
	}
	return nil
}

// sortAsInTable keeps the order of flags or keys from changing a draw.
func (s *Set) sortAsInTable() {
	names := s.Table.Names()
	slices.SortFunc(s.All, func(a, b *Target) int {
		if a.Created && b.Created {
			return cmp.Compare(a.Name, b.Name)
		}
		return slices.Index(names, a.Name) - slices.Index(names, b.Name)
	})
}

// linkGates puts each target after those that its universe or derivation reads.
func (s *Set) linkGates() error {
	for _, t := range s.All {
		t.Gates = s.Among(Reads(t.Universe, t.Derive))
	}
	for _, t := range s.All {
		if t.Follows(t) {
			return Error(s.Table, fault.ConflictingOptions, "universe",
				"the universe or derivation of %q leads back to itself; break the circle", t.Name)
		}
	}
	s.All = InOrder(s.All, func(t *Target) []*Target { return t.Gates })
	return nil
}
