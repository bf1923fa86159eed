package analysis

import (
	"errors"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/variance"
)

// plan is what will be done to every table. It is settled from the manifest and the columns' names,
// before any rows are read, and does not change.
type plan struct {
	queries     []*query
	columns     []string // that the queries use
	categorical []string
	design      survey.Spec
	rule        combine.Rule
	methods     variance.Plan
	means       condmean.Variables // that the queries use
}

// newPlan refuses what the release and its rule cannot support. It expands the queries' formulas.
func newPlan(queries []*query, first *arrowio.Table, manifest *release.Manifest, options *Options) (*plan, error) {
	p := &plan{
		queries:     queries,
		categorical: slices.Concat(manifest.Categorical, options.Categorical),
		design:      options.Design.Over(manifest.Design),
	}
	err := errors.Join(requireColumns(first, queries), first.Require(options.Categorical...))
	if err != nil {
		return nil, fault.Default(fault.UnknownColumn, err)
	}
	for _, q := range queries {
		if err := q.expandFormulas(first, p.design); err != nil {
			return nil, err
		}
		if err := q.placeKnots(first); err != nil {
			return nil, err
		}
		p.columns = append(p.columns, q.columns()...)
	}

	if p.rule, err = chooseRule(manifest, options.Rule); err != nil {
		return nil, err
	}
	p.methods = variance.Choose(variance.Setting{Rule: p.rule, Design: p.design, Means: kind.Of(manifest.Kind).Means})
	if err := checkCalibration(p.design, manifest, p.rule, p.methods.Stack); err != nil {
		return nil, err
	}
	if p.methods.Smooth {
		if err := checkSmooth(queries, p.rule); err != nil {
			return nil, err
		}
	}

	means := condmean.VariablesOf(manifest)
	if err := checkMeans(means, queries, options.Design); err != nil {
		return nil, err
	}
	p.means = means.Among(p.columns)
	return p, checkTests(queries, p.rule, p.design)
}
