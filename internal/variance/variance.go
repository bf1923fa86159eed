// Package variance turns an estimand's linearization into its covariance, on one table or one stack.
// Pooling across tables is the work of package combine.
//
// Each method has a file that holds its descriptor and its [Method], and a line in the list below.
package variance

import (
	"context"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/condmean"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/score"
	"github.com/mi/mi/internal/stack"
)

// descriptors lists every method. Each one that applies builds on those before it, or replaces them.
var descriptors = []*descriptor{
	&byDesign,
	&byReplicates,
	&byModel,
	&byConditionalMeans,
	&byRobinsWang,
}

// Method is a way from a linearization to its covariance.
type Method interface {
	// Covariances returns one for each domain.
	Covariances(ctx context.Context, l *estimator.Linear, request Request) ([]Covariance, error)
}

// Request is what may differ between the estimands of one analysis.
type Request struct {
	// Robust denies a regression its model's own variance.
	Robust bool
	// Joint asks for the covariances between classes, which cost the square of their number.
	Joint bool
}

// Covariance is that of k terms in one domain. Each matrix is k × k, by rows.
type Covariance struct {
	// Matrix is the whole covariance, but for any Corrections.
	Matrix []float64
	// PSUs counts those in which the domain's own rows have influence.
	PSUs int
	// LostReplicates counts the replicates in which some term had no value.
	LostReplicates int
	// ReplicateScale is a typical replicate's total weight over the full sample's, or zero with no replicates.
	ReplicateScale float64
	// ModelBased says that it is a regression's own, which holds only if the model does.
	ModelBased bool
	// Corrections is nil unless the table holds conditional means.
	Corrections *Corrections
	// CompleteData is the covariance if nothing had been imputed, where Matrix allows for imputation; else nil.
	CompleteData []float64
}

// Total returns an entry of the covariance with any corrections.
func (c *Covariance) Total(at int) float64 {
	if f := c.Corrections; f != nil {
		return c.Matrix[at] + f.Prediction[at] + f.Hidden[at] + f.Parameter[at]
	}
	return c.Matrix[at]
}

// descriptor says when a method applies, and what it needs.
type descriptor struct {
	applies func(Setting) bool
	needs   Needs
	// open returns the method for some data. The base is what the earlier methods amount to.
	open func(data Data, base Method) Method
}

// Setting is what decides the methods.
type Setting struct {
	Rule   combine.Rule
	Design survey.Spec
	// Means says that the table holds conditional means, whatever the rule.
	Means bool
}

// Needs is what methods ask of the analysis.
type Needs struct {
	// Estimator is what they ask of each estimator.
	Estimator estimator.Needs
	// WholeTable says that a [Tally] cannot stand in for it.
	WholeTable bool
	// Stack says that estimands are solved once, on the stacked files, and Data has Stack and Scores.
	Stack bool
	// Smooth says that every estimand must be.
	Smooth bool
}

func (n *Needs) add(other Needs) {
	n.Estimator.Reweighing = n.Estimator.Reweighing || other.Estimator.Reweighing
	n.Estimator.ExactDerivative = n.Estimator.ExactDerivative || other.Estimator.ExactDerivative
	n.WholeTable = n.WholeTable || other.WholeTable
	n.Stack = n.Stack || other.Stack
	n.Smooth = n.Smooth || other.Smooth
}

// Data is what methods read, besides the linearization.
type Data struct {
	Design  *survey.Design
	Filling *condmean.Filling // nil unless the estimands use conditional means
	Stack   *stack.Stack
	Scores  []score.Pair // of each imputation model that the estimands depend on
	Threads int

	spec survey.Spec // of the design
}

// Plan is the methods for an analysis.
type Plan struct {
	Needs
	setting Setting
	methods []*descriptor
}

// Choose returns the methods that apply.
func Choose(setting Setting) Plan {
	p := Plan{setting: setting}
	for _, d := range descriptors {
		if d.applies(setting) {
			p.methods = append(p.methods, d)
			p.add(d.needs)
		}
	}
	return p
}

// Open returns the methods as one, for a table or a stack.
func (p *Plan) Open(data Data) Method {
	data.spec = p.setting.Design
	var method Method
	for _, d := range p.methods {
		method = d.open(data, method)
	}
	return method
}

// ForEstimators lends a method to the estimators that need a sampling error on the way.
func ForEstimators(method Method, design *survey.Design) estimator.Design {
	return lent{design, method}
}

type lent struct {
	*survey.Design
	method Method
}

func (d lent) Variances(ctx context.Context, l *estimator.Linear) ([]float64, error) {
	covariances, err := d.method.Covariances(ctx, l, Request{})
	variances := make([]float64, len(covariances))
	for domain, c := range covariances {
		variances[domain] = c.Matrix[0]
	}
	return variances, err
}
