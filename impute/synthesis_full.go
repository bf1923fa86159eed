package impute

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/internal/rng"
	"github.com/mi/mi/internal/suggest"
)

func (s *synthesis) setUpFull(_ context.Context, m *release.Manifest) error {
	j, notes := s.first, warnings(slices.DeleteFunc(m.Warnings, func(w release.Warning) bool { return w.Code == "unused-column" || w.Code == "nothing-observed" }))
	var framed, dropped []string
	for _, name := range j.table.Names() {
		column, err := j.table.Column(name)
		if err != nil {
			return err
		}
		c, inFrame := profile.Of(column), s.plan.SamplingFrame != nil && s.plan.SamplingFrame.Has(name)
		switch {
		case j.isFlag(name) || slices.Contains(s.plan.Exclude, name):
		case name == s.plan.Design.Strata && inFrame:
			framed = append(framed, name)
		case s.plan.Design.Describes(name):
		case j.byName[name] == nil && (c.Unusable() != profile.Usable || c.Distinct == 0):
			dropped = append(dropped, name)
		case inFrame:
			framed, s.kept = append(framed, name), append(s.kept, name)
		default:
			s.replaced = append(s.replaced, name)
		}
	}
	if len(dropped) > 0 {
		notes.add("unused-column", "", "left out of the release, as identifiers, free text, dates or empty: %s", suggest.List(dropped))
	}
	rows := cmp.Or(s.plan.Rows, j.design.WeightedRows())
	if err := s.checkFrame(framed, rows); err != nil {
		return err
	}
	m.Rows, m.SizeRatio, m.Design, m.Warnings, m.Variables = rows, float64(rows)/float64(j.design.WeightedRows()), survey.Spec{}, notes, nil
	if m.OriginalIncomplete = s.missing; s.plan.Design.Given() {
		m.OriginalDF = cmp.Or(s.plan.Design.DF, j.design.DF())
	}
	m.Categorical = slices.DeleteFunc(slices.Clone(m.Categorical), func(name string) bool { return !slices.Contains(s.replaced, name) && !slices.Contains(s.kept, name) })
	for _, name := range s.kept {
		m.Variables = append(m.Variables, release.Variable{Name: name, Family: "frame", Imputed: rows})
	}
	s.build = s.buildFull
	s.lay = func(completed *arrowio.Table, nest int) (*layout, error) {
		return s.layFull(completed, nest, framed, rows)
	}
	return nil
}

func (s *synthesis) checkFrame(framed []string, rows int) error {
	source := s.plan.SamplingFrame
	switch {
	case len(s.replaced) == 0:
		return s.first.errorf("no column is left to synthesize; check what is excluded, and what the frame has")
	case source == nil:
		return nil
	case len(framed) == 0:
		return fmt.Errorf("%s shares no usable column with the sample, so it says nothing about it; give the columns the same names", source.Source())
	case source.Rows() < rows:
		return fmt.Errorf("%s has %d units, too few for samples of %d; lower --rows", source.Source(), source.Rows(), rows)
	}
	for _, name := range framed {
		column, err := source.Column(name)
		if err != nil {
			return err
		}
		if row := firstMissing(column); row >= 0 {
			return fmt.Errorf("%s, row %d: %q is missing; a frame must be complete, so fill it in or remove the column", source.Source(), row+1, name)
		}
	}
	return nil
}

// layFull rebuilds a population by weighting a bootstrap sample of the PSUs, after Dong, Elliott
// and Raghunathan (2014). That stands for the draw of the parameters.
func (s *synthesis) layFull(completed *arrowio.Table, nest int, framed []string, size int) (*layout, error) {
	j, r := s.first, rng.New(s.plan.Seed, rng.Bootstrap, nest)
	var units []int32
	if s.plan.SamplingFrame != nil {
		units = frame.Sequence(0, s.plan.SamplingFrame.Rows())
		for i := range size {
			k := i + r.IntN(len(units)-i)
			units[i], units[k] = units[k], units[i]
		}
	}
	var problem error
	rows := frame.Sequence(0, completed.Rows())
	names := slices.DeleteFunc(completed.Names(), func(name string) bool { return !slices.Contains(s.replaced, name) && !slices.Contains(framed, name) })
	table, err := doubled(completed, names, rows, size, func(column *arrowio.Column) (values []float64) {
		if slices.Contains(framed, column.Name()) && problem == nil {
			values, problem = s.fromFrame(column, units[:size])
		}
		return values
	})
	if err := cmp.Or(problem, err); err != nil {
		return nil, err
	}
	second := &job{table: table, weights: append(slices.Clone(j.weights), make([]float64, size)...)}
	if s.plan.Design.Given() {
		second.population = append(j.design.Bootstrap(r), make([]float64, size)...)
		floats.Mul(second.population, second.weights)
	}
	if table.Has(s.plan.Design.Strata) {
		second.plan.Design.Strata = s.plan.Design.Strata
	}
	return &layout{job: second, rows: rows}, nil
}

// fromFrame returns some units' values, coded as the sample's column is.
func (s *synthesis) fromFrame(like *arrowio.Column, units []int32) ([]float64, error) {
	source := s.plan.SamplingFrame
	column, err := source.Column(like.Name())
	if err != nil {
		return nil, err
	}
	if (column.Type() == arrowio.Category) != (like.Type() == arrowio.Category) || column.Type() == arrowio.Other {
		return nil, fmt.Errorf("%s: %q is not of the type that it has in the sample; convert it", source.Source(), like.Name())
	}
	values := frame.Gather(column.Values(), units)
	for i, value := range values {
		if like.Type() == arrowio.Category {
			values[i] = float64(slices.Index(like.Levels(), column.Label(value)))
		}
		if like.Type() == arrowio.Category && values[i] < 0 || math.IsInf(value, 0) {
			return nil, fmt.Errorf("%s, row %d: %q is %s, which the sample has nothing like; recode it", source.Source(), units[i]+1, like.Name(), column.Label(value))
		}
	}
	return values, nil
}

func (s *synthesis) buildFull(l *layout, drawn *arrowio.Table) (*arrowio.Table, error) {
	var columns []*arrowio.Column
	for _, name := range drawn.Names() {
		if !slices.Contains(s.replaced, name) && !slices.Contains(s.kept, name) {
			continue
		}
		column, err := drawn.Column(name)
		if err != nil {
			return nil, err
		}
		columns = append(columns, column.WithValues(column.Values()[len(l.rows):]).Pruned())
	}
	return arrowio.NewTable(columns...)
}
