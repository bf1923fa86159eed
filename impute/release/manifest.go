package release

import (
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/models"
)

// Kind says how a release was made, which decides how it must be analyzed.
type Kind string

// The kinds of release.
const (
	Multiple Kind = "multiple" // m draws from the posterior predictive distribution
	Mean     Kind = "mean"     // one file of conditional means
	Plugin   Kind = "plugin"   // m draws at the fitted parameters
	Nested   Kind = "nested"   // m draws of some variables, and r of the rest within each
	// Measurement has true values drawn from an error-prone measure; with r above 1, from a withheld validation sample.
	Measurement Kind = "measurement"
	// Partial has some cells replaced; with r above 1, r times within each of m imputations.
	Partial Kind = "partial"
	Full    Kind = "full" // m samples of new units
)

// Kinds lists the kinds of release.
func Kinds() []Kind { return kind.Names[Kind](nil) }

// Manifest is what a release says about itself.
type Manifest struct {
	Kind Kind `json:"kind"`
	// M is the number of imputations, and R the number of draws in each.
	M int `json:"m"`
	R int `json:"r"`
	// Seed is absent if it would give away synthesized values, or is not known.
	Seed *uint64 `json:"seed,omitempty"`
	// Imported says that another program made the imputations.
	Imported bool `json:"imported,omitempty"`
	// Iterations is the number of sweeps of each chain: 1 if none needed to repeat.
	Iterations int `json:"iterations,omitempty"`
	// SizeRatio is Rows over the rows of the original, for fully synthetic data.
	SizeRatio float64 `json:"size_ratio,omitempty"`
	// OriginalDF is the degrees of freedom of the original's design, if it had one, and
	// OriginalIncomplete says that it had missing values. They too are for fully synthetic data.
	OriginalDF         int  `json:"original_df,omitempty"`
	OriginalIncomplete bool `json:"original_incomplete,omitempty"`
	// WeightFactors is set if the rows of an external validation sample were released with weights.
	WeightFactors *WeightFactors `json:"weight_factors,omitempty"`
	// Rows is the number of rows in each file.
	Rows   int         `json:"rows"`
	Design survey.Spec `json:"design"`
	// Categorical names the columns that the models took as categories on request.
	Categorical []string `json:"categorical,omitempty"`
	// By names the columns within whose groups the models were fitted.
	By []string `json:"impute_by,omitempty"`
	// Cluster and Time are as in the plan.
	Cluster []string `json:"cluster,omitempty"`
	Time    string   `json:"time,omitempty"`
	// Constraints are the edit rules that the imputed and synthesized values meet.
	Constraints []string `json:"constraints,omitempty"`
	// Compatible lists the analysis models that the imputations were made to agree with.
	Compatible []string `json:"compatible,omitempty"`
	// FirstStage, Bootstrap and Where are as in the plan.
	FirstStage []string `json:"first_stage,omitempty"`
	Bootstrap  int      `json:"bootstrap,omitempty"`
	Where      string   `json:"where,omitempty"`
	// Variables are in the order in which they were visited.
	Variables []Variable `json:"models"`
	Warnings  []Warning  `json:"warnings"`
}

// MostTables is the limit on m × r.
const MostTables = 100_000

// Synthetic reports whether the kind replaces values that were observed.
func (k Kind) Synthetic() bool { return kind.Of(k).Synthetic }

// Tables returns the number of completed tables, which run nest by nest.
func (m *Manifest) Tables() int { return m.M * m.R }

// Confidential reports whether the release was made from values that it must not give away:
// those that were replaced, or a withheld validation sample.
func (m *Manifest) Confidential() bool { return kind.Of(m.Kind).Confidential(m.R) }

// published leaves out of a confidential release all that was computed from those
// values, and the seed, with which the draws could be undone.
func (m Manifest) published() Manifest {
	if !m.Confidential() {
		return m
	}
	m.Seed = nil
	m.Variables = slices.Clone(m.Variables)
	for i := range m.Variables {
		v := &m.Variables[i]
		v.Fitted, v.Groups, v.Chains, v.RHat = Fitted{}, nil, nil, nil
	}
	quoteNoValue := []string{
		"selected", "incomplete-predictors", "not-mixed", "unchecked-mixing",
		"single-imputation", "size-assumed", "clustered-errors", "matched-by-position", "misfit",
	}
	m.Warnings = slices.DeleteFunc(slices.Clone(m.Warnings), func(w Warning) bool {
		return !slices.Contains(quoteNoValue, w.Code)
	})
	return m
}

// Variable is a filled column and the model that filled it.
type Variable struct {
	Name    string `json:"variable"`
	Family  string `json:"family"`
	Formula string `json:"formula,omitempty"`
	// Random has the model's random effects, as in "(1 | school)". Formula leaves them out.
	Random string `json:"random,omitempty"`
	// Searched says that the terms were found by a search for curves and interactions among the
	// formula's columns, so that the data showed no sign of any that it lacks.
	Searched bool `json:"searched,omitempty"`
	// Description says in words what the defaults chose.
	Description string `json:"description,omitempty"`
	// Outcome is the regression of another variable on this one, if draws were made to agree with it.
	Outcome string `json:"outcome,omitempty"`
	// Likelihoods are the analysis models by which its draws were weighed, with their auxiliary variables.
	Likelihoods []string `json:"likelihoods,omitempty"`
	// Observed and Imputed count cells. Where Imputed varies between imputations,
	// it is the most in any.
	Observed int `json:"observed"`
	Imputed  int `json:"imputed"`
	// SharedBy names the columns of the clusters, if the variable has one value in each. Copied counts
	// the imputed cells that took it from another row before any draw.
	SharedBy []string `json:"shared_by,omitempty"`
	Copied   int      `json:"copied,omitempty"`

	// Synthesized says that observed values were replaced too.
	Synthesized bool `json:"synthesized,omitempty"`

	// As in the plan.
	Universe string   `json:"universe,omitempty"`
	Lower    string   `json:"lower,omitempty"`
	Upper    string   `json:"upper,omitempty"`
	Missing  []string `json:"missing,omitempty"`
	Derive   string   `json:"derive,omitempty"`
	Variance string   `json:"variance,omitempty"`
	Delta    float64  `json:"delta,omitempty"`

	// Fitted is the model or, under Manifest.By, Groups has one for each group. A
	// model that is refitted in every chain is given as it ended in the first.
	Fitted
	Groups []Fitted `json:"groups,omitempty"`
	// Covariance is Γ, for other programs. It is written where the rule needs it.
	Covariance [][]float64 `json:"covariance,omitempty"`
	// VarianceCovariance is that of the estimates of σ² and then each of the Effects, in a mean release.
	VarianceCovariance [][]float64 `json:"variance_covariance,omitempty"`

	// Together is set in a mean release for normal variables that share their missing rows and predictors.
	Together *Together `json:"together,omitempty"`

	// Chains has each imputation's trace, and RHat compares them.
	Chains []Trace  `json:"chains,omitempty"`
	RHat   *float64 `json:"rhat,omitempty"`
}

// Together is a variable's row of the residual covariance of several.
type Together struct {
	Variables   []string  `json:"variables"`
	Covariances []float64 `json:"covariances"`
}

// Fitted is what was fitted to a variable.
type Fitted struct {
	Group string `json:"group,omitempty"`
	// Classes are the values of a variable with a model for classes, in the order
	// of the model: a logistic fit is for the second.
	Classes []Class `json:"classes,omitempty"`
	// Fit is absent if the family has no coefficients. Amount is the second part of
	// a two-part model, whose Fit is for the chance of not being zero.
	Fit    *models.Model `json:"fit,omitempty"`
	Amount *models.Model `json:"amount,omitempty"`
	// Spread is the flexible family's regression for the log of the residuals' size, if that changes.
	Spread *models.Model `json:"spread,omitempty"`
	// Effects has the estimated variances of any random effects, outermost first.
	Effects []Effect `json:"effects,omitempty"`
	// A transform takes y to log(y/Scale), or to ((y/Scale)^λ − 1)/λ. The flexible family has no
	// Scale, and its transform is log, sqrt or normal-scores.
	Transform string   `json:"transform,omitempty"`
	Scale     float64  `json:"scale,omitempty"`
	Lambda    *float64 `json:"lambda,omitempty"`
	Donors    int      `json:"donors,omitempty"`
}

// Effect is the random effects of one level of clusters.
type Effect struct {
	// Cluster names the columns that together tell one cluster from another.
	Cluster []string `json:"cluster"`
	// Terms starts with the intercept. Covariance is theirs, in units of the residual variance.
	Terms      []string    `json:"terms"`
	Covariance [][]float64 `json:"covariance"`
}

// FlagColumn names the boolean column that marks a variable's filled cells.
func FlagColumn(variable string) string { return variable + flagSuffix }

// FlaggedBy is the inverse of FlagColumn.
func FlaggedBy(column string) (variable string, ok bool) {
	return strings.CutSuffix(column, flagSuffix)
}

// ProbabilityColumn names the column of a mean release that holds a class's probability.
func ProbabilityColumn(variable, class string) string { return variable + "_prob_" + class }

const flagSuffix = "_imputed"

// Class is one of the values of a variable.
type Class struct {
	Label string `json:"label"`
	// Value is the number that stands for the class, unless the column is text.
	Value *float64 `json:"value,omitempty"`
	// Column holds the class's probability, for a categorical variable in a mean release.
	Column string `json:"column,omitempty"`
}

// Warning is something that the user should know before trusting a result.
type Warning struct {
	// Code is stable, for programs; Message says what to do about it.
	Code    string `json:"code"`
	Message string `json:"message"`
	// Variable is the imputed variable that it concerns, if any.
	Variable string `json:"variable,omitempty"`
}

func (m *Manifest) check() error {
	traits := kind.Of(m.Kind)
	if !traits.IsRelease() {
		return fault.New(fault.InvalidRelease, "", "the kind %q is unknown", m.Kind)
	}
	if !traits.Allows(m.M, m.R) || m.M > MostTables/m.R {
		return fault.New(fault.InvalidRelease, "", "a %s release cannot have m = %d and r = %d", m.Kind, m.M, m.R)
	}
	return nil
}
