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

	// oneStage lists the rules for m files, and twoStage those for m nests of r files. The matching
	// rule is first. A kind that has no rules for a layout cannot have that layout.
	oneStage, twoStage []combine.Rule
}

// asMissing returns a kind's own rules, then those that take its files as ordinary imputations.
func asMissing(own ...combine.Rule) []combine.Rule {
	return append(own, combine.RuleBarnardRubin, combine.RuleRubin, combine.RuleComplete)
}

var table = []Traits{
	{
		Name:     "multiple",
		oneStage: asMissing(),
	},
	{
		Name:     "mean",
		Means:    true,
		Options:  []fault.Option{"bootstrap"},
		oneStage: []combine.Rule{combine.RuleConditionalMean, combine.RuleComplete},
	},
	{
		Name:     "plugin",
		AtFitted: true,
		oneStage: asMissing(combine.RuleRobinsWang),
	},
	{
		Name:     "nested",
		Options:  []fault.Option{"first_stage"},
		Needs:    "first_stage",
		twoStage: asMissing(combine.RuleNested),
	},
	{
		Name:      "measurement",
		Validated: true,
		Options:   []fault.Option{"validation", "withhold_validation"},
		oneStage:  asMissing(),
		twoStage:  asMissing(combine.RuleExternalValidation),
	},
	{
		Name:      "partial",
		Synthetic: true,
		Options:   []fault.Option{"replace", "where"},
		Needs:     "replace",
		oneStage:  asMissing(combine.RulePartialSynthetic),
		twoStage:  asMissing(combine.RuleMissingSynthetic, combine.RulePartialSynthetic),
	},
	{
		Name:      "full",
		Synthetic: true,
		NewUnits:  true,
		Options:   []fault.Option{"rows", "frame"},
		oneStage:  asMissing(combine.RuleFullSynthetic, combine.RuleSimpleSynthetic),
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
func (t Traits) Rules(r int) []combine.Rule {
	switch {
	case t.MustNest(), t.CanNest() && r > 1:
		return t.twoStage
	case t.IsRelease():
		return t.oneStage
	}
	return []combine.Rule{combine.RuleComplete}
}
