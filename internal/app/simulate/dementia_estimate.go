package simulate

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/internal/stack"
	methods "github.com/mi/mi/internal/variance"
)

// The models of section 5 of Robins and Wang (2000).
const (
	sharedPredictors    = "time * sex * factor(age) + s + I(s^2)"
	incidence           = "logit(d1 ~ sex + factor(age), where = d0 == 0)"
	sexTerm             = 1 // after the intercept
	dementiaImputations = 5
)

// sexEffect is an estimate with its analytic standard error.
type sexEffect struct{ estimate, se float64 }

// bySeparateModels gives each time its own model, fitted wherever that diagnosis is observed, as the commands can.
func (c cohort) bySeparateModels(ctx context.Context, r *rand.Rand) (sexEffect, error) {
	plan := impute.Plan{Kind: release.Plugin, M: dementiaImputations, Variables: []impute.Variable{
		{Name: "d0", Family: impute.Logistic, Predictors: "sex * factor(age) + s0 + I(s0^2)"},
		{Name: "d1", Family: impute.Logistic, Predictors: "sex * factor(age) + s1 + I(s1^2)"},
	}}
	request := analysis.Request{Estimands: []string{incidence}}
	estimates, err := c.wide().estimate(ctx, r, plan, analysis.Options{Threads: 1}, request)
	if err != nil {
		return sexEffect{}, err
	}
	return sexEffect{estimates[sexTerm].Estimate, math.Sqrt(estimates[sexTerm].Variance.Total)}, nil
}

// bySharedModel is the paper's procedure.
func (c cohort) bySharedModel(ctx context.Context, r *rand.Rand) (sexEffect, error) {
	made, err := c.imputeLong(ctx, r)
	if err != nil {
		return sexEffect{}, err
	}
	return c.analyzeWide(ctx, made)
}

// imputeLong draws both diagnoses from one model, which is fitted to the subjects who have both.
func (c cohort) imputeLong(ctx context.Context, r *rand.Rand) (*release.Release, error) {
	return c.long().release(ctx, r, impute.Plan{Kind: release.Plugin, M: dementiaImputations, Variables: []impute.Variable{
		{Name: "d", Family: impute.Logistic, Predictors: sharedPredictors, Universe: "modelled == 1"},
	}})
}

// analyzeWide takes the steps of the rule robins-wang itself, because the estimand reads two rows of
// the release at once, which no query of package analysis can.
func (c cohort) analyzeWide(ctx context.Context, made *release.Release) (sexEffect, error) {
	longFiles, wideFiles, err := c.completedFiles(ctx, made)
	if err != nil {
		return sexEffect{}, err
	}
	long, err := stackFiles(longFiles)
	if err != nil {
		return sexEffect{}, err
	}
	wide, err := stackFiles(wideFiles)
	if err != nil {
		return sexEffect{}, err
	}
	scores, err := score.OnStack(ctx, long, &made.Manifest, &made.Manifest.Variables[0], nil, 1)
	if err != nil {
		return sexEffect{}, err
	}
	design, err := survey.New(ctx, wideFiles[0], survey.Spec{})
	if err != nil {
		return sexEffect{}, err
	}
	subjectOf := slices.Repeat(frame.Sequence(0, len(c)), 2)
	data := methods.Data{Design: design, Stack: wide, Scores: []score.Pair{scores.ByUnit(long, wide, subjectOf)}, Threads: 1}
	return sexEffectOnStack(ctx, data)
}

// completedFiles returns each file of a long release, and the same with a row for each subject.
func (c cohort) completedFiles(ctx context.Context, made *release.Release) (long, wide []*arrowio.Table, err error) {
	incomplete, err := arrowio.NewTable(c.wide()...)
	if err != nil {
		return nil, nil, err
	}
	long = make([]*arrowio.Table, made.Manifest.M)
	wide = make([]*arrowio.Table, made.Manifest.M)
	for file := range long {
		if long[file], err = made.Table(ctx, file+1); err != nil {
			return nil, nil, err
		}
		diagnoses, err := long[file].Column("d")
		if err != nil {
			return nil, nil, err
		}
		flags, err := long[file].Column(release.FlagColumn("d"))
		if err != nil {
			return nil, nil, err
		}
		wide[file], err = incomplete.With(
			arrowio.Floats("d0", diagnoses.Values()[:len(c)]),
			arrowio.Floats("d1", diagnoses.Values()[len(c):]),
			arrowio.Booleans(release.FlagColumn("d0"), flags.Values()[:len(c)]),
			arrowio.Booleans(release.FlagColumn("d1"), flags.Values()[len(c):]),
		)
		if err != nil {
			return nil, nil, err
		}
	}
	return long, wide, nil
}

func stackFiles(files []*arrowio.Table) (*stack.Stack, error) {
	varies := func(name string) bool {
		_, isFlag := release.FlaggedBy(name)
		return isFlag || files[0].Has(release.FlagColumn(name))
	}
	builder := stack.NewBuilder(files[0], len(files), files[0].Names(), varies)
	for number, file := range files {
		if err := builder.Keep(number, file); err != nil {
			return nil, err
		}
	}
	return builder.Build()
}

func sexEffectOnStack(ctx context.Context, data methods.Data) (sexEffect, error) {
	plan := methods.Choose(methods.Setting{Rule: combine.RuleRobinsWang})
	shares := data.Stack.Shares // The subjects have no weights of their own.
	sample := &estimator.Sample{Table: data.Stack.Table, Weights: shares, Shares: shares, Needs: plan.Estimator}
	linear, err := linearizeIncidence(ctx, sample)
	if err != nil {
		return sexEffect{}, err
	}
	covariances, err := plan.Open(data).Covariances(ctx, linear, methods.Request{})
	if err != nil {
		return sexEffect{}, err
	}
	diagonal := sexTerm*len(linear.Terms) + sexTerm
	return sexEffect{linear.Terms[sexTerm].Values[0], math.Sqrt(covariances[0].Matrix[diagonal])}, nil
}

// linearizeIncidence fits the analysis model to a sample's table and weights, as one domain.
func linearizeIncidence(ctx context.Context, sample *estimator.Sample) (*estimator.Linear, error) {
	estimand, err := estimator.Parse(incidence)
	if err != nil {
		return nil, err
	}
	sample.Threads = 1
	sample.Workspace = &estimator.NewWorkspaces(1, sample.Table.Rows())[0]
	if sample.Domains, err = estimator.NewDomains(sample.Table, nil, nil); err != nil {
		return nil, err
	}
	return estimand.Linearize(ctx, sample)
}
