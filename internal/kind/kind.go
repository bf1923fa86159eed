// Package kind is the one table of what each kind of release allows, and which rule it calls for.
// Other packages ask it about traits, and never compare a kind's name.
package kind

import (
	"slices"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
)

// Traits describes a kind of release. The zero value is a plain file, which is no release.
type Traits struct {
	Name string
	// Help is the kind's line in the help of mi impute. The synthetic kinds have none.
	Help string

	// Means says that the release is one file of conditional means, and holds no draws.
	Means bool
	// AtFitted says that values are drawn at the fitted parameters, which are not themselves drawn.
	AtFitted bool
	// Synthetic says that values which were observed are replaced.
	Synthetic bool
	// NewUnits says that the rows are not the input's, so that every column differs between files.
	NewUnits bool
	// Validated says that true values are drawn from an error-prone measure and a validation sample.
	Validated bool

	// Options are the settings that only this kind takes, and Needs the one that it cannot do without.
	Options []fault.Option
	Needs   fault.Option

	// oneStage is for m files, and twoStage for m nests of r files. A kind that lacks one cannot
	// have that layout.
	oneStage, twoStage *layout
}

// layout is what depends on whether a kind's files are in nests.
type layout struct {
	// rules are those that can be computed, with the matching one first.
	rules []combine.Rule
	// sentence tells the report's reader what was done. See [Traits.Sentence].
	sentence string
}

// asMissing returns a kind's own rules, then those that take its files as ordinary imputations.
func asMissing(own ...combine.Rule) []combine.Rule {
	return append(own, combine.RuleBarnardRubin, combine.RuleRubin, combine.RuleComplete)
}

var table = []Traits{
	{
		Name: "multiple",
		Help: "m proper draws; supports every estimand",
		oneStage: &layout{
			rules:    asMissing(),
			sentence: "Among {rows} rows, missing values of {filled} were imputed {m times}.",
		},
	},
	{
		Name:    "mean",
		Help:    "one file of conditional means; no simulation noise, for linear estimands",
		Means:   true,
		Options: []fault.Option{"bootstrap"},
		oneStage: &layout{
			rules:    []combine.Rule{combine.RuleConditionalMean, combine.RuleComplete},
			sentence: "Among {rows} rows, missing values of {filled} were replaced by their conditional means.",
		},
	},
	{
		Name:     "plugin",
		Help:     "m draws at the fitted parameters; its variance survives a wrong model",
		AtFitted: true,
		oneStage: &layout{
			rules: asMissing(combine.RuleRobinsWang),
			sentence: "Among {rows} rows, missing values of {filled} were imputed {m times}, " +
				"by draws from models at their fitted parameters.",
		},
	},
	{
		Name:    "nested",
		Help:    "m draws of the --first-stage variables, and r of the others within each",
		Options: []fault.Option{"first_stage"},
		Needs:   "first_stage",
		twoStage: &layout{
			rules: asMissing(combine.RuleNested),
			sentence: "Among {rows} rows, missing values of {filled} were imputed in two stages: " +
				"those of {first stage} {m} times, and the rest {r} times within each of those.",
		},
	},
	{
		Name:      "measurement",
		Help:      "true values, from an error-prone measure and a validation sample",
		Validated: true,
		Options:   []fault.Option{"validation", "withhold_validation"},
		oneStage: &layout{
			rules: asMissing(),
			sentence: "Among {rows} rows, true values that had not been validated were imputed {m times}, " +
				"along with any missing predictors: in all, {filled}.",
		},
		twoStage: &layout{
			rules: asMissing(combine.RuleExternalValidation),
			sentence: "For {rows} rows, true values of {filled} were imputed from a validation sample that is " +
				"not released, {r} times under each of {m} draws of the parameters.",
		},
	},
	{
		Name:      "partial",
		Synthetic: true,
		Options:   []fault.Option{"replace", "where"},
		Needs:     "replace",
		oneStage: &layout{
			rules:    asMissing(combine.RulePartialSynthetic),
			sentence: "Among {rows} rows, the values of {replaced} were replaced by synthetic ones {m} times{where}.",
		},
		twoStage: &layout{
			rules: asMissing(combine.RuleMissingSynthetic, combine.RulePartialSynthetic),
			sentence: "Among {rows} rows, missing values were imputed {m} times. Within each imputation, " +
				"the values of {replaced} were then replaced by synthetic ones {r} times{where}.",
		},
	},
	{
		Name:      "full",
		Synthetic: true,
		NewUnits:  true,
		Options:   []fault.Option{"rows", "frame"},
		oneStage: &layout{
			rules:    asMissing(combine.RuleFullSynthetic, combine.RuleSimpleSynthetic),
			sentence: "The release is {m} fully synthetic samples, each of {rows} new units.",
		},
	},
}

// Of returns the traits of a kind, or those of a plain file if there is no such kind.
func Of[Name ~string](name Name) Traits {
	for _, traits := range table {
		if traits.Name == string(name) {
			return traits
		}
	}
	return Traits{}
}

// Names lists the kinds that pass a test, or all if it is nil.
func Names[Name ~string](keep func(Traits) bool) []Name {
	var names []Name
	for _, traits := range table {
		if keep == nil || keep(traits) {
			names = append(names, Name(traits.Name))
		}
	}
	return names
}

// IsRelease is false for a plain file, and for an unknown kind.
func (t Traits) IsRelease() bool { return t.Name != "" }

// Takes reports whether an option that only one kind takes is this kind's.
func (t Traits) Takes(option fault.Option) bool { return slices.Contains(t.Options, option) }

// NeedsLikelihood reports whether the kind's rule uses the imputation model's parameters and
// their covariance, so that the model must be parametric and one for all rows.
func (t Traits) NeedsLikelihood() bool { return t.Means || t.AtFitted }

// ReplacesCells reports whether the input's own rows are released, with some values synthesized.
func (t Traits) ReplacesCells() bool { return t.Synthetic && !t.NewUnits }

// CanNest reports whether a release can have r above 1.
func (t Traits) CanNest() bool { return t.twoStage != nil }

// MustNest reports whether a release must have r above 1.
func (t Traits) MustNest() bool { return t.CanNest() && t.oneStage == nil }

// Confidential reports whether a release with r draws in each nest was made from values that it must
// not give away: those that were replaced, or a withheld validation sample.
func (t Traits) Confidential(r int) bool { return t.Synthetic || t.Validated && r > 1 }

// Rules lists the rules that can be computed from a release with r draws in each nest, the matching
// one first. The caller must not change the list.
func (t Traits) Rules(r int) []combine.Rule { return t.layout(r).rules }

// Sentence says how a release with r draws in each nest was made. The report fills in {rows}, {m},
// {m times}, {r}, {where}, and the variables that are {filled}, {replaced} or in the {first stage}.
func (t Traits) Sentence(r int) string { return t.layout(r).sentence }

func (t Traits) layout(r int) *layout {
	switch {
	case t.MustNest(), t.CanNest() && r > 1:
		return t.twoStage
	case t.IsRelease():
		return t.oneStage
	}
	return &layout{rules: []combine.Rule{combine.RuleComplete}}
}

// Allows reports whether a release can have m imputations with r draws in each.
func (t Traits) Allows(m, r int) bool {
	switch {
	case !t.IsRelease() || m < 1 || r < 1:
		return false
	case t.Means && m > 1:
		return false
	case r > 1:
		return t.CanNest()
	}
	return !t.MustNest()
}
