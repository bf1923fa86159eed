// Package combine turns complete-data estimates into inferences that allow for
// imputation. It is arithmetic only: no files and no models.
package combine

import (
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/rule"
)

// Rule names a combining rule. Which one is right depends on how the data were made.
type Rule string

// The rules.
const (
	RuleComplete        Rule = "complete"
	RuleRubin           Rule = "rubin"
	RuleBarnardRubin    Rule = "barnard-rubin"
	RuleConditionalMean Rule = "conditional-mean"
	// RuleRobinsWang needs the microdata, so only package analysis applies it.
	RuleRobinsWang         Rule = "robins-wang"
	RuleNested             Rule = "nested"
	RulePartialSynthetic   Rule = "partial-synthetic"
	RuleMissingSynthetic   Rule = "missing-synthetic"
	RuleFullSynthetic      Rule = "full-synthetic"
	RuleSimpleSynthetic    Rule = "simple-synthetic"
	RuleExternalValidation Rule = "external-validation"
)

// Rules lists the rules.
func Rules() []Rule { return rule.Names[Rule]() }

// TwoStage reports whether the rule is for nests of files.
func (r Rule) TwoStage() bool { return rule.Of(r).TwoStage }

// Pools reports whether the rule works from the spread of estimates between files.
func (r Rule) Pools() bool { return rule.Of(r).Pools }

// Estimate is a complete-data estimate Q̂ with its variance U.
type Estimate struct {
	Value    float64
	Variance float64
}

// Variance is a total variance and its parts. A part that the rule lacks is zero.
type Variance struct {
	Total      float64
	Within     float64 // U, or its mean over the imputations
	Between    float64 // B
	WithinNest float64 // W̄
	C1, C2     float64 // the corrections for conditional means
}

// Inference says that (Q − Estimate)/SE has a t distribution.
type Inference struct {
	Estimate float64
	Variance Variance
	// DF is +Inf for a normal distribution.
	DF float64
	// FMI is the fraction of missing information: the share of the total variance
	// that is due to missing data.
	FMI float64
	// MCSE is the Monte Carlo error of the estimate, from making only so many files.
	MCSE float64
	// Fallback says that the rule's own variance was not positive, so another was used.
	Fallback bool
}

// Complete takes an estimate at face value. Here and in ConditionalMean, df is +Inf for a large sample.
func Complete(e Estimate, df float64) Inference {
	return Inference{Estimate: e.Value, Variance: Variance{Total: e.Variance, Within: e.Variance}, DF: df}
}

// Rubin pools the estimates from m imputations when the complete-data sample is
// large (Barnard and Rubin 1999, equations 1, 2 and 7).
func Rubin(estimates []Estimate) (Inference, error) {
	return Scheme{Rule: RuleRubin}.Pool(estimates)
}

// BarnardRubin is Rubin with degrees of freedom that never exceed the
// complete-data df, which may be +Inf (Barnard and Rubin 1999, equations 3–5).
func BarnardRubin(estimates []Estimate, df float64) (Inference, error) {
	if !(df > 0) {
		return Inference{}, invalidDF(df)
	}
	return Scheme{Rule: RuleBarnardRubin, DF: df}.Pool(estimates)
}

func invalidDF(df float64) error {
	return fault.New(fault.InvalidOption, "df", "the complete-data degrees of freedom must be positive, not %v", df)
}

// Filling holds what conditional means leave out of an estimate's variance. Each
// sum is over the filled rows, with aᵢ = ∂Q̂/∂yᵢ and conditional variance σᵢ².
type Filling struct {
	// Prediction is Σ aᵢ²σᵢ², from not knowing the values given their means.
	Prediction float64
	// Hidden is Σ (1 − fᵢ)aᵢ²σᵢ², the part of U that filling with means hid. It equals
	// Prediction unless the design has sampling fractions fᵢ.
	Hidden float64
	// Parameter is D'ΓD, from not knowing the means.
	Parameter float64
}

// ConditionalMean corrects an estimate made from data filled with conditional
// means: V = U + C1 + C2 (Schafer and Schenker 2000, equations 13–15).
func ConditionalMean(e Estimate, f Filling, df float64) Inference {
	v := Variance{Within: e.Variance, C1: f.Prediction + f.Hidden, C2: f.Parameter}
	v.Total = v.Within + v.C1 + v.C2
	return Inference{Estimate: e.Value, Variance: v, DF: df, FMI: share(f.Prediction+f.Parameter, v.Total)}
}

func share(part, total float64) float64 {
	if part == 0 {
		return 0
	}
	return part / total
}
