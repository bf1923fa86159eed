package impute

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/suggest"
)

const (
	mostIterations   = 10_000
	fewestBootstraps = 20
	mostBootstraps   = 100_000
)

// Check returns an error if the plan could not be carried out on any table.
func (p Plan) Check() error {
	if err := cmp.Or(p.checkSizes(), p.checkKind(), p.checkStages(), p.Design.Check()); err != nil {
		return err
	}
	for i, v := range p.Variables {
		if slices.ContainsFunc(p.Variables[:i], func(other Variable) bool { return other.Name == v.Name }) {
			return fmt.Errorf("%q has two models; keep one", v.Name)
		}
		if err := cmp.Or(p.checkRole(v.Name), p.checkKeys(v), v.check()); err != nil {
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

func (p Plan) checkSizes() error {
	switch {
	case !slices.Contains(release.Kinds(), p.kind()):
		return fmt.Errorf("unknown kind %q; %s", p.Kind, suggest.Hint(p.Kind, release.Kinds()))
	case p.M < 0 || p.M > release.MostTables:
		return fmt.Errorf("m must be between 1 and %d, not %d", release.MostTables, p.M)
	case p.R < 0 || p.R == 1 && (p.kind() == release.Nested || p.Withhold):
		return fmt.Errorf("r must be at least 2, not %d", p.R)
	case max(p.R, p.r()) > release.MostTables/p.Imputations():
		return fmt.Errorf("m × r is more than the %d files that a release can have; lower them", release.MostTables)
	case p.Iterations < 0 || p.Iterations > mostIterations:
		return fmt.Errorf("iterations must be between 1 and %d, not %d", mostIterations, p.Iterations)
	case p.Bootstrap != 0 && (p.Bootstrap < fewestBootstraps || p.Bootstrap > mostBootstraps):
		return fmt.Errorf("the bootstrap needs between %d and %d resamples, not %d", fewestBootstraps, mostBootstraps, p.Bootstrap)
	case p.Rows < 0 || p.Rows == 1 || p.Rows > math.MaxInt32/2:
		return fmt.Errorf("rows must be between 2 and %d, not %d", math.MaxInt32/2, p.Rows)
	case p.DefaultFamily != "" && p.DefaultFamily != CART:
		return fmt.Errorf("the method can be %s or left out, not %q; set other families variable by variable", CART, p.DefaultFamily)
	}
	return nil
}

// checkKind refuses a setting that the kind would ignore.
func (p Plan) checkKind() error {
	kind := p.kind()
	for _, setting := range []struct {
		given bool
		name  string
		kind  release.Kind
	}{
		{p.Bootstrap != 0, "the bootstrap", release.Mean}, {len(p.FirstStage) > 0, "a first stage", release.Nested},
		{p.Validation != nil || p.Withhold, "a validation sample", release.Measurement},
		{len(p.Replace) > 0 || p.Where != "", "a choice of cells to replace", release.Partial}, {p.Rows != 0 || p.SamplingFrame != nil, "a frame or a number of rows", release.Full},
	} {
		if setting.given && kind != setting.kind {
			return fmt.Errorf("%s is only for --kind %s, not %s", setting.name, setting.kind, kind)
		}
	}
	switch {
	case kind == release.Mean && p.M > 1:
		return fmt.Errorf("a mean release has one file, so m cannot be %d; leave m out", p.M)
	case (p.needsLikelihood() || kind == release.Full) && len(p.By) > 0:
		return fmt.Errorf("a %s release cannot be fitted within groups; put the group in the model with *", kind)
	case p.Design.Replicates != "" && (p.Bootstrap != 0 || kind == release.Full):
		return errors.New("this resamples the PSUs, which replicate weights hide; give --strata and --psu instead")
	}
	return nil
}

func (p Plan) checkStages() error {
	switch kind := p.kind(); {
	case kind == release.Nested && len(p.FirstStage) == 0:
		return errors.New("a nested release needs --first-stage, the variables that are drawn once in each nest")
	case kind == release.Partial && len(p.Replace) == 0:
		return errors.New("a partial release needs --replace, the variables to synthesize")
	case p.R > 1 && p.r() == 1 && kind != release.Partial:
		return errors.New("r is for a nested release, a partial one, or a withheld validation sample; leave it out")
	}
	return nil
}

func (p Plan) checkRole(name string) error {
	switch {
	case slices.Contains(p.Exclude, name):
		return errors.New("is both to be imputed and excluded; choose one")
	case p.Design.Describes(name):
		return errors.New("is part of the design, which cannot be imputed; leave it out")
	case slices.Contains(p.By, name):
		return errors.New("defines the groups to impute within, so it cannot be imputed; leave it out")
	}
	return nil
}

func (p Plan) checkKeys(v Variable) error {
	reshaped := v.Lower+v.Upper != "" || v.Delta != 0 || v.Transform != "" && v.Transform != TransformNone
	switch {
	case p.kind() == release.Mean && (reshaped || v.Derive+v.Variance != ""):
		return errors.New("has bounds, a transform, a variance function, derive or delta, which conditional means cannot honour; use --kind multiple")
	case p.kind() == release.Plugin && reshaped:
		return errors.New("has bounds, a transform or delta, so its draws would not follow the score function that the rule robins-wang needs; use --kind multiple")
	}
	return nil
}

func (v Variable) check() error {
	transforms := []Transform{TransformNone, TransformLog, TransformBoxCox}
	switch {
	case v.Family != "" && !slices.Contains(Families(), v.Family):
		return fmt.Errorf("has the unknown family %q; %s", v.Family, suggest.Hint(v.Family, Families()))
	case v.Transform != "" && !slices.Contains(transforms, v.Transform):
		return fmt.Errorf("has the unknown transform %q; %s", v.Transform, suggest.Hint(v.Transform, transforms))
	case v.Transform != "" && v.Family != "" && v.Family != Normal && v.Family != TwoPart:
		return fmt.Errorf("has a transform, which the %s family does not take; use normal or two-part", v.Family)
	case v.Variance != "" && (cmp.Or(v.Family, Normal) != Normal || v.Transform == TransformBoxCox || v.Donors > 0):
		return errors.New("has a variance function, which is only for the normal family without box-cox")
	case v.Donors < 0 || v.Donors > 0 && (v.Family != "" && v.Family != PMM || v.Transform != ""):
		return errors.New("has donors, which must be a positive number and are only for the pmm family")
	case math.IsNaN(v.Delta) || math.IsInf(v.Delta, 0):
		return errors.New("has a delta that is not a finite number")
	case v.Derive != "" && !reflect.DeepEqual(v, Variable{Name: v.Name, Derive: v.Derive, Universe: v.Universe, Missing: v.Missing}):
		return errors.New("is derived, so it can have only a universe and missing codes; put the rest on its inputs")
	}
	return nil
}
