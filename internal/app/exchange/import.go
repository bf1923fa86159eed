// Package exchange turns other programs' imputations into a release, and a release
// into their layouts.
package exchange

import (
	"cmp"
	"context"
	"fmt"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/kind"
)

// Source says how imputations are laid out in some files.
type Source struct {
	Kind release.Kind
	// Imputation is a column, or an expression, that numbers the imputations; 0 is the original.
	Imputation, Nest string
	ID               []string
	// Wide and Probabilities each name a variable and its columns, as in "y=y1,y2" or "y=y*".
	Wide, Probabilities []string
	// Main has the rest of the columns, to be joined by ID.
	Main *arrowio.Table
	// OriginalRows is the size of the sample behind fully synthetic data.
	OriginalRows int
	Design       survey.Spec
	Categorical  []string
}

// Kinds lists the kinds of release that can be imported. Draws at fitted parameters cannot be,
// since their rule needs the models.
func Kinds() []release.Kind {
	return kind.Names[release.Kind](func(t kind.Traits) bool { return !t.AtFitted })
}

// Check returns an error if the parts do not fit together.
func (s Source) Check() error {
	traits := kind.Of(s.Kind)
	stacked := s.Imputation != "" || s.Nest != ""
	switch {
	case traits.Means != (len(s.Probabilities) > 0):
		return fault.New(fault.ConflictingOptions, "probabilities", "%s and %s go together, as in %s",
			fault.Set("kind", release.Mean), fault.Option("probabilities"),
			fault.Set("probabilities", "'bac=p_zero,p_low,p_high'"))
	case traits.Means && (stacked || len(s.Wide) > 0 || s.Main != nil):
		return fault.New(fault.ConflictingOptions, "probabilities",
			"probabilities come in one file, with no imputations; leave out the other layout flags")
	case len(s.Wide) > 0 && stacked:
		return fault.New(fault.ConflictingOptions, "wide",
			"a file has its imputations in %s columns or in %s rows; give one",
			fault.Option("wide"), fault.Option("imputation"))
	case s.Nest != "" && !traits.CanNest():
		return fault.New(fault.ConflictingOptions, "nest", "%s is for the kinds %s; say which with %s",
			fault.Option("nest"), suggest.List(kind.Names[string](kind.Traits.CanNest)), fault.Option("kind"))
	case s.OriginalRows != 0 && !traits.NewUnits:
		return fault.New(fault.ConflictingOptions, "original_rows", "%s is only for %s",
			fault.Option("original_rows"), fault.Set("kind", release.Full))
	}
	return s.Design.Check()
}

// importer holds every imputation's rows in one table, so that they share their types.
type importer struct {
	Source
	traits   kind.Traits
	all      *arrowio.Table
	blocks   [][]int32 // each imputation's rows of all, nest by nest
	original []int32   // nil if there is none
	manifest release.Manifest
	// extra is what to add to a block's table.
	extra []*arrowio.Column
}

func (im *importer) warn(code, variable, format string, args ...any) {
	im.manifest.Warnings = append(im.manifest.Warnings, release.Warning{Code: code, Variable: variable, Message: fmt.Sprintf(format, args...)})
}

// Import returns the files as a release, which can be used while they are open.
func Import(ctx context.Context, files []*arrowio.Table, source Source) (*release.Release, error) {
	source.Kind = cmp.Or(source.Kind, release.Multiple)
	if err := source.Check(); err != nil {
		return nil, err
	}
	spec, err := source.Design.LoadTotals(ctx)
	if err != nil {
		return nil, err
	}
	source.Design = spec
	im := &importer{Source: source, traits: kind.Of(source.Kind)}
	im.manifest = release.Manifest{
		Kind: source.Kind, M: 1, R: 1, Imported: true, Design: source.Design, Categorical: source.Categorical,
	}
	stages := []func() error{func() error { return im.splitRows(files) }, im.matchRows, im.joinMain, im.findFilled}
	switch {
	case len(source.Wide)+len(source.Probabilities) > 0 && len(files) != 1:
		return nil, fault.New(fault.ConflictingOptions, "wide", "%s and %s read one file, not %d",
			fault.Option("wide"), fault.Option("probabilities"), len(files))
	case len(source.Wide) > 0:
		stages[0], stages[1] = func() error { return im.splitColumns(files[0]) }, ctx.Err
	case im.traits.Means:
		stages = []func() error{func() error { return im.readProbabilities(files[0]) }}
	}
	for _, stage := range stages {
		if err := cmp.Or(ctx.Err(), stage()); err != nil {
			return nil, fault.Default(fault.InvalidData, err)
		}
	}
	im.manifest.Rows = len(im.blocks[0])
	if source.OriginalRows > 0 {
		im.manifest.SizeRatio = float64(im.manifest.Rows) / float64(source.OriginalRows)
	} else if im.traits.NewUnits {
		im.warn("size-assumed", "", "the original sample is taken to be as large as each synthetic file, which matters if the variance falls back on simple-synthetic; give --original-rows")
	}
	first, _, err := im.table(ctx, 1)
	if err == nil {
		err = first.Require(source.Categorical...)
	}
	if err != nil {
		return nil, err
	}
	design, err := survey.New(ctx, first, source.Design)
	if err != nil {
		return nil, err
	}
	im.manifest.Design.ReplicateCount = len(design.Replicates())
	return release.New(im.manifest, im.table)
}

func (im *importer) table(_ context.Context, number int) (*arrowio.Table, release.Log, error) {
	table, err := im.all.Take(im.blocks[number-1])
	if err == nil {
		table, err = table.With(im.extra...)
	}
	return table, release.Log{}, err
}
