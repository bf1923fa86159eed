package diagnose

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// Over-imputation hides a fifth of a variable's observed values, fits its model to the
// rest, and imputes them. The predictors are as the first table completed them.

const (
	// SampleRows is the most rows that the check uses.
	SampleRows = 10_000
	// Draws puts a value that is like its draws in each of 40 ranks with equal chance.
	Draws       = 39
	fewestRows  = 50
	hiddenShare = 5
)

// sample is some rows of the columns that the models use.
type sample struct {
	rows    []int32
	columns map[string]*arrowio.Column
}

func newSample(rows int) sample {
	s, r := sample{columns: map[string]*arrowio.Column{}}, rng.New(0, rng.Check, 0)
	for row := range rows {
		if r.IntN(rows-row) < SampleRows-len(s.rows) {
			s.rows = append(s.rows, int32(row))
		}
	}
	return s
}

func (s sample) keep(table *arrowio.Table, name string) error {
	if !table.Has(name) { // As after a withheld validation sample.
		return nil
	}
	column, err := table.Column(name)
	if err == nil && column.Type() != arrowio.Other {
		s.columns[name] = column.WithValues(frame.Gather(column.Values(), s.rows))
	}
	return err
}

var errTooFew = errors.New("too few values are observed")

func uncheckable(m *release.Manifest, v release.Variable) string {
	switch {
	case m.Imported:
		return "its model is not known"
	case m.Kind.Synthetic():
		return "the release is synthetic"
	case v.SharedBy != nil || m.Time != "":
		return "its model reads other rows, so test it with mi check"
	case v.Likelihoods != nil:
		return "its draws follow an analysis model, so test it with mi check"
	case !slices.Contains(impute.Families(), impute.Family(v.Family)):
		return "it is " + v.Family
	}
	return ""
}

func modelOf(m *release.Manifest, name string) (release.Variable, bool) {
	if at := slices.IndexFunc(m.Variables, func(v release.Variable) bool { return v.Name == name }); at >= 0 {
		return m.Variables[at], true
	}
	return release.Variable{}, false
}

// needs lists the columns of a variable's model, and those that say where they apply.
func needs(m *release.Manifest, v release.Variable) []string {
	names := withNew([]string{v.Name}, slices.Concat(formula.ColumnsIn(v.Formula, v.Random, v.Variance, v.Lower, v.Upper), []string{v.Lower, v.Upper, m.Design.Weights}, m.By))
	for i := 0; i < len(names); i++ {
		if other, found := modelOf(m, names[i]); found {
			names = withNew(names, formula.ColumnsIn(other.Universe, other.Derive))
		}
	}
	return names
}

// WholeFormula returns a variable's formula with its random effects.
func WholeFormula(v release.Variable) string {
	if v.Random == "" {
		return v.Formula
	}
	return v.Formula + " + " + v.Random
}

// FirstFit returns a variable's fit, or that of its first group, whose settings all share.
func FirstFit(v release.Variable) release.Fitted {
	if len(v.Groups) > 0 {
		return v.Groups[0]
	}
	return v.Fitted
}

// planFor draws as the release did, but for any delta, which is meant to depart from the observed values.
func planFor(m *release.Manifest, v release.Variable, names []string) impute.Plan {
	fitted := FirstFit(v)
	target := impute.Variable{
		Name: v.Name, Family: impute.Family(v.Family), Predictors: strings.TrimPrefix(WholeFormula(v), formula.Quote(v.Name)+" ~ "),
		Transform: impute.Transform(fitted.Transform), Donors: fitted.Donors, Variance: v.Variance, Lower: v.Lower, Upper: v.Upper,
	}
	switch family := sampler.Family(v.Family).Traits(); {
	case family.Hurdle: // Its default is the log scale.
		target.Transform = cmp.Or(target.Transform, impute.TransformNone)
	case family.Shaped: // It chooses its own.
		target.Transform = ""
	}
	plan := impute.Plan{M: Draws, By: m.By}
	if v.Searched { // Terms that were found with the hidden values in view would flatter it.
		target.Predictors = ""
		if slices.Contains(names, m.Design.Strata) {
			plan.Categorical = []string{m.Design.Strata}
		}
		plan.Cluster = formula.ColumnsIn(v.Random)
	}
	plan.Variables = []impute.Variable{target}
	for _, name := range names {
		if other, _ := modelOf(m, name); name != v.Name && other.Universe+other.Derive != "" {
			plan.Variables = append(plan.Variables, impute.Variable{Name: name, Universe: other.Universe, Derive: other.Derive})
		}
		if slices.Contains(m.Categorical, name) {
			plan.Categorical = append(plan.Categorical, name)
		}
	}
	return plan
}

// observed returns the rows that the release's own fit could use.
func (s sample) observed(m *release.Manifest, name string) (rows []int32) {
	column, flags, weights := s.columns[name], s.columns[release.FlagColumn(name)], s.columns[m.Design.Weights]
	for row := 0; column != nil && flags != nil && row < column.Len(); row++ {
		if flags.Values()[row] == 0 && frame.IsFinite(column.Values()[row]) && (weights == nil || weights.Values()[row] > 0) {
			rows = append(rows, int32(row))
		}
	}
	return rows
}

func (s sample) overimpute(ctx context.Context, m *release.Manifest, v release.Variable, number int) (*Check, error) {
	rows, r := s.observed(m, v.Name), rng.New(0, rng.Check, number+1)
	if len(rows) < fewestRows {
		return nil, errTooFew
	}
	r.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	names := slices.DeleteFunc(needs(m, v), func(name string) bool { return s.columns[name] == nil })
	columns := make([]*arrowio.Column, len(names))
	for i, name := range names {
		columns[i] = s.columns[name].WithValues(frame.Gather(s.columns[name].Values(), rows))
	}
	hidden, values := len(rows)/hiddenShare, columns[0].Values()
	columns[0] = columns[0].WithValues(append(slices.Repeat([]float64{math.NaN()}, hidden), values[hidden:]...))
	table, err := arrowio.NewTable(columns...)
	if err != nil {
		return nil, err
	}
	plan := planFor(m, v, names)
	plan.Seed = r.Uint64()
	draws, err := drawsOf(ctx, table, plan, hidden)
	if err != nil {
		return nil, errors.New("its model could not be fitted without the hidden values")
	}
	if sampler.Family(v.Family).Traits().Classes ||
		columns[0].Type() == arrowio.Category || columns[0].Type() == arrowio.Boolean || slices.Contains(m.Categorical, v.Name) {
		return checkClasses(values[:hidden], draws), nil
	}
	return checkQuantity(values[:hidden], draws, r), nil
}

// drawsOf returns the draws for each of the first rows of the plan's first variable.
func drawsOf(ctx context.Context, table *arrowio.Table, plan impute.Plan, rows int) ([][]float64, error) {
	made, err := impute.Run(ctx, table, plan, impute.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	draws := make([][]float64, rows)
	for number := range Draws {
		completed, err := made.Table(ctx, number+1)
		if err != nil {
			return nil, err
		}
		column, err := completed.Column(plan.Variables[0].Name)
		if err != nil {
			return nil, err
		}
		for row := range draws {
			draws[row] = append(draws[row], column.Values()[row])
		}
	}
	return draws, nil
}
