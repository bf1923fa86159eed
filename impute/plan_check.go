package impute

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/sampler"
)

const (
	mostIterations   = 10_000
	fewestBootstraps = 20
	mostBootstraps   = 100_000
)

// useMultiple is the way out of most of what the other kinds refuse.
var useMultiple = fault.Set("kind", release.Multiple)

// Check returns a *fault.Error if the plan could not be carried out on any table.
func (p Plan) Check() error {
	if err := cmp.Or(p.checkSizes(), p.checkKind(), p.checkStages(), p.checkConstraints(), p.checkClusters(), p.Design.Check()); err != nil {
		return fault.Default(fault.InvalidOption, err)
	}
	if err := p.checkCompatible(); err != nil {
		return fault.Default(fault.InvalidOption, err)
	}
	for i, v := range p.Variables {
		if slices.ContainsFunc(p.Variables[:i], func(other Variable) bool { return other.Name == v.Name }) {
			return conflict("variables", "%q has two models; keep one", v.Name)
		}
		if err := cmp.Or(p.checkRole(v.Name), v.checkFor(p.traits()), v.check()); err != nil {
			return fmt.Errorf("%q %w", v.Name, err)
		}
	}
	for _, name := range p.Replace {
		if err := p.checkRole(name); err != nil {
			return fmt.Errorf("%q %w", name, err)
		}
	}
	return nil
}

func invalid(option fault.Option, format string, args ...any) error {
	return fault.New(fault.InvalidOption, option, format, args...)
}

func conflict(option fault.Option, format string, args ...any) error {
	return fault.New(fault.ConflictingOptions, option, format, args...)
}

func (p Plan) checkSizes() error {
	const mostRows = math.MaxInt32 / 2
	switch {
	case !p.traits().IsRelease():
		return invalid("kind", "unknown kind %q; %s", p.Kind, suggest.Hint(p.Kind, release.Kinds()))
	case p.M < 0 || p.M > release.MostTables:
		return invalid("m", "m must be between 1 and %d, not %d", release.MostTables, p.M)
	case p.R < 0 || p.R == 1 && (p.traits().MustNest() || p.Withhold):
		return invalid("r", "r must be at least 2, not %d", p.R)
	case max(p.R, p.r()) > release.MostTables/p.Imputations():
		return invalid("r", "m × r is more than the %d files that a release can have; lower them", release.MostTables)
	case p.Iterations < 0 || p.Iterations > mostIterations:
		return invalid("iterations", "iterations must be between 1 and %d, not %d", mostIterations, p.Iterations)
	case p.Bootstrap != 0 && (p.Bootstrap < fewestBootstraps || p.Bootstrap > mostBootstraps):
		return invalid("bootstrap", "the bootstrap needs between %d and %d resamples, not %d", fewestBootstraps, mostBootstraps, p.Bootstrap)
	case p.Rows < 0 || p.Rows == 1 || p.Rows > mostRows:
		return invalid("rows", "rows must be between 2 and %d, not %d", mostRows, p.Rows)
	case p.Defaults != "" && p.Defaults != DefaultsFlexible && p.Defaults != DefaultsLinear:
		return invalid("defaults", "the defaults can be %s or %s, not %q", DefaultsFlexible, DefaultsLinear, p.Defaults)
	case p.DefaultFamily != "" && p.DefaultFamily != CART:
		return invalid("method", "the method can be %s or left out, not %q; set other families variable by variable", CART, p.DefaultFamily)
	}
	return nil
}

// ownSetting is a setting that only one kind takes.
type ownSetting struct {
	option fault.Option
	given  bool
	words  string // what it is, in a message
	needed string // what it names, if a kind cannot do without it
}

func (p Plan) ownSettings() []ownSetting {
	return []ownSetting{
		{"bootstrap", p.Bootstrap != 0, "the bootstrap", ""},
		{"first_stage", len(p.FirstStage) > 0, "a first stage", "the variables that are drawn once in each nest"},
		{"validation", p.Validation != nil, "a validation sample", ""},
		{"withhold_validation", p.Withhold, "a validation sample", ""},
		{"replace", len(p.Replace) > 0, "a choice of cells to replace", "the variables to synthesize"},
		{"where", p.Where != "", "a choice of cells to replace", ""},
		{"rows", p.Rows != 0, "a frame or a number of rows", ""},
		{"frame", p.SamplingFrame != nil, "a frame or a number of rows", ""},
	}
}

// checkKind refuses a setting that the kind would ignore.
func (p Plan) checkKind() error {
	traits := p.traits()
	for _, setting := range p.ownSettings() {
		if setting.given && !traits.Takes(setting.option) {
			owners := kind.Names[string](func(t kind.Traits) bool { return t.Takes(setting.option) })
			return conflict(setting.option, "%s is only for %s, not %s", setting.words, fault.Set("kind", suggest.Alternatives(owners)), p.kind())
		}
	}
	switch {
	case traits.Means && p.M > 1:
		return conflict("m", "a mean release has one file, so m cannot be %d; leave m out", p.M)
	case (traits.NeedsLikelihood() || traits.NewUnits) && len(p.By) > 0:
		return conflict("impute_by", "a %s release cannot be fitted within groups; put the group in the model with *", p.kind())
	case p.Design.Replicates != "" && (p.Bootstrap != 0 || traits.NewUnits):
		return conflict("replicates", "this resamples the PSUs, which replicate weights hide; give %s and %s instead",
			fault.Option("strata"), fault.Option("psu"))
	}
	return nil
}

func (p Plan) checkStages() error {
	traits := p.traits()
	for _, setting := range p.ownSettings() {
		if setting.option == traits.Needs && !setting.given {
			return fault.New(fault.MissingOption, setting.option, "a %s release needs %s, %s", p.kind(), setting.option, setting.needed)
		}
	}
	if p.R > 1 && p.r() == 1 && !traits.ReplacesCells() {
		return conflict("r", "r is for a nested release, a partial one, or a withheld validation sample; leave it out")
	}
	return nil
}

func (p Plan) checkRole(name string) error {
	switch {
	case slices.Contains(p.Exclude, name):
		return conflict("exclude", "is both to be imputed and excluded; choose one")
	case p.Design.Describes(name):
		return conflict("variables", "is part of the design, which cannot be imputed; leave it out")
	case slices.Contains(p.Cluster, name) || name == p.Time && name != "":
		return conflict("cluster", "places each row in its cluster, so it cannot be imputed; leave it out")
	case slices.Contains(p.By, name):
		return conflict("impute_by", "defines the groups to impute within, so it cannot be imputed; leave it out")
	}
	return nil
}

// checkFor refuses what a kind's rule cannot follow.
func (v Variable) checkFor(traits kind.Traits) error {
	reshaped := v.Lower+v.Upper != "" || v.Delta != 0 || v.Transform != "" && v.Transform != TransformNone
	switch {
	case traits.Means && (reshaped || v.Derive != ""):
		return fault.New(fault.Unsupported, "kind",
			"has bounds, a transform, derive or delta, which conditional means cannot honour; use %s", useMultiple)
	case traits.AtFitted && reshaped:
		return fault.New(fault.Unsupported, "kind",
			"has bounds, a transform or delta, so its draws would not follow the score function that the rule robins-wang needs; use %s",
			useMultiple)
	}
	return nil
}

// check refuses settings that do not go together. With no family, they imply one.
func (v Variable) check() error {
	transforms := []Transform{TransformNone, TransformLog, TransformBoxCox}
	named, family := v.Family != "", v.Family.traits()
	onlyDerived := Variable{Name: v.Name, Derive: v.Derive, Universe: v.Universe, Missing: v.Missing}
	switch {
	case named && !slices.Contains(Families(), v.Family):
		return invalid("family", "has the unknown family %q; %s", v.Family, suggest.Hint(v.Family, Families()))
	case v.Transform != "" && !slices.Contains(transforms, v.Transform):
		return invalid("transform", "has the unknown transform %q; %s", v.Transform, suggest.Hint(v.Transform, transforms))
	case v.Transform != "" && named && !family.TakesTransform:
		takers := sampler.Families(func(t sampler.Traits) bool { return t.TakesTransform })
		return conflict("transform", "has a transform, which the %s family does not take; use %s", v.Family, suggest.Alternatives(takers))
	case v.Variance != "" && (named && !family.TakesVariance || v.Transform == TransformBoxCox || v.Donors > 0):
		return conflict("variance", "has a variance function, which is only for the normal family without box-cox")
	case v.Donors < 0 || v.Donors > 0 && (named && !family.TakesDonors || v.Transform != ""):
		return invalid("donors", "has donors, which must be a positive number and are only for the pmm family")
	case math.IsNaN(v.Delta) || math.IsInf(v.Delta, 0):
		return invalid("delta", "has a delta that is not a finite number")
	case v.Derive != "" && !reflect.DeepEqual(v, onlyDerived):
		return conflict("derive", "is derived, so it can have only a universe and missing codes; put the rest on its inputs")
	}
	return nil
}
