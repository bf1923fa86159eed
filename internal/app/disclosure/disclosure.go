// Package disclosure measures the utility and the risk of a synthetic release against
// the real data. What it returns describes those data, and is for their holder alone.
package disclosure

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kind"
)

// Options controls an assessment.
type Options struct {
	// Requests default to the mean or the classes of each synthesized variable.
	Requests []analysis.Request
	// Keys are the columns that an intruder could know; the default is the synthesized ones.
	Keys []string
	// Design is the original's, where the release does not record it.
	Design  survey.Spec
	Threads int
}

// Assessment is a release's utility and risk.
type Assessment struct {
	Overlaps    []Overlap `json:"overlaps"`
	MeanOverlap float64   `json:"mean_overlap"`
	// PMSE is the propensity-score mean squared error, and PMSERatio that over its
	// expectation for two samples of one population.
	PMSE      float64 `json:"pmse"`
	PMSERatio float64 `json:"pmse_ratio"`

	Keys []string `json:"keys"`
	// Uniques counts the real records that are unique on the keys, and ReplicatedUniques
	// those of them that are unique in a file too, on average.
	Uniques           int               `json:"uniques"`
	ReplicatedUniques float64           `json:"replicated_uniques"`
	Recoveries        []Recovery        `json:"recoveries"`
	Warnings          []release.Warning `json:"warnings"`
}

// assessor holds the real data as the release saw them.
type assessor struct {
	Options
	Assessment
	source      *release.Release
	traits      kind.Traits
	original    *arrowio.Table
	synthesized []string
}

// Assess compares a release with the table that it was made from.
func Assess(ctx context.Context, source *release.Release, original *arrowio.Table, options Options) (*Assessment, error) {
	a := &assessor{Options: options, source: source, traits: kind.Of(source.Manifest.Kind), original: original}
	a.Recoveries, a.Warnings = []Recovery{}, []release.Warning{} // Lists in JSON, not nulls.
	a.Design = options.Design.Over(source.Manifest.Design)
	if err := a.matchDates(ctx); err != nil {
		return nil, err
	}
	if err := a.prepare(); err != nil {
		return nil, err
	}
	if err := a.checkRows(ctx); err != nil {
		return nil, err
	}
	if err := a.overlaps(ctx); err != nil {
		return nil, err
	}
	risk, err := a.newRisk()
	if err != nil {
		return nil, err
	}
	const filesForPMSE = 5
	tables := source.Manifest.Tables()
	for number := 1; number <= tables; number++ {
		table, err := source.Table(ctx, number)
		if err != nil {
			return nil, err
		}
		if err = risk.add(table); err == nil && number <= filesForPMSE {
			err = a.addPropensity(ctx, table, 1/float64(min(tables, filesForPMSE)))
		}
		if err := cmp.Or(err, table.Close()); err != nil {
			return nil, err
		}
	}
	risk.finish(&a.Assessment)
	return &a.Assessment, nil
}

// matchDates leaves the original's dates as text where the release has them so, as under the linear defaults.
func (a *assessor) matchDates(ctx context.Context) error {
	table, err := a.source.Table(ctx, 1)
	if err != nil {
		return err
	}
	a.original = frame.DatedAs(a.original, table)
	return table.Close()
}

func (a *assessor) prepare() error {
	m := a.source.Manifest
	if !a.traits.Synthetic {
		return fault.New(fault.Unsupported, "",
			"a %s release keeps every observed value, so there is nothing to assess; this is for mi synthesize",
			m.Kind)
	}
	if a.traits.ReplacesCells() && a.original.Rows() != m.Rows {
		return fault.New(fault.InvalidData, "",
			"%s has %d rows and the release %d; name the file that it was made from",
			a.original.Source(), a.original.Rows(), m.Rows)
	}
	for _, v := range m.Variables {
		if !a.original.Has(v.Name) && v.Derive != "" {
			continue
		}
		column, err := a.original.Column(v.Name)
		if err == nil {
			a.original, err = a.original.With(column.WithMissingCodes(v.Missing))
		}
		if err != nil {
			return err
		}
		if v.Synthesized || m.Imported {
			a.synthesized = append(a.synthesized, v.Name)
		}
	}
	if a.traits.NewUnits && m.OriginalDF > 0 && !a.Design.Given() {
		return fault.New(fault.MissingOption, "weights",
			"the release was made under a sample design, which it does not record; "+
				"give that of %s, with %s and the rest",
			a.original.Source(), fault.Option("weights"))
	}
	if len(a.synthesized) == 0 {
		return fault.New(fault.InvalidData, "",
			"%s has none of the synthesized variables; name the file that the release was made from",
			a.original.Source())
	}
	a.Assessment.Keys = slices.Clone(a.Options.Keys)
	if len(a.Options.Keys) == 0 {
		a.Assessment.Keys = a.synthesized
	}
	return a.original.Require(a.Assessment.Keys...)
}

// checkRows compares some of the cells that a partial release kept, since its risk is measured row by row.
func (a *assessor) checkRows(ctx context.Context) error {
	const enoughColumns = 30
	if !a.traits.ReplacesCells() {
		return nil
	}
	table, err := a.source.Table(ctx, 1)
	if err != nil {
		return err
	}
	defer table.Close()
	names := slices.DeleteFunc(a.original.Names(), func(name string) bool { return !table.Has(name) || slices.Contains(a.synthesized, name) })
	for _, name := range names[:min(len(names), enoughColumns)] {
		was, errWas := a.original.Column(name)
		is, errIs := table.Column(name)
		if err := cmp.Or(errWas, errIs); err != nil {
			return err
		}
		if is.Type() == arrowio.Category {
			was = was.AsLabels()
		}
		for row, value := range was.Values() {
			if !math.IsNaN(value) && is.Type() != arrowio.Other && was.Label(value) != is.Label(is.Values()[row]) {
				return fault.New(fault.InvalidData, "",
					"%s, row %d: %q is not what the release kept; "+
						"name the file that it was made from, with its rows in the same order",
					a.original.Source(), row+1, name)
			}
		}
	}
	return nil
}

func (a *assessor) isCategorical(column *arrowio.Column) bool {
	return column.Type() == arrowio.Category || column.Type() == arrowio.Boolean || slices.Contains(a.source.Manifest.Categorical, column.Name())
}
