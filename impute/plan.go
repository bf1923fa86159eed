package impute

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/suggest"
)

// Plan says what to impute and how. The zero value makes 20 imputations of
// every incomplete variable.
type Plan struct {
	// Kind defaults to release.Multiple.
	Kind release.Kind
	// M is the number of imputations; zero means the kind's default.
	M int
	// Iterations is the number of sweeps of each chain; zero means 10.
	Iterations int
	Seed       uint64
	// Design is recorded for the analysis, and enters the default models.
	Design survey.Columns
	// Variables selects what to impute, along with any incomplete columns that they
	// depend on; all other columns pass through untouched. If it is empty, or Rest is
	// set, every other incomplete variable is imputed too.
	Variables []Variable
	Rest      bool
	// By names complete columns within whose groups each model is fitted.
	By []string
	// Categorical names columns of codes that are categories, not quantities.
	Categorical []string
	// Exclude names columns that are neither imputed nor used as predictors.
	Exclude []string
}

// Variable says how to impute one column.
type Variable struct {
	Name string
	// Family defaults to one that suits the column.
	Family Family
	// Predictors is the right side of a model formula, which is fitted as written.
	// If it is empty, the usable columns and the design are chosen from.
	Predictors string
	// Transform is for the normal family, or the amount of a two-part model.
	Transform Transform
	// Donors is the size of the pool for predictive mean matching; zero means 5.
	Donors int
	// Universe is a condition. Rows outside it are not applicable, and stay null.
	Universe string
	// Lower and Upper bound the draws. Each is a number, a column's name or an
	// expression; where it is empty or missing there is no bound.
	Lower, Upper string
	// Levels puts the categories of a text column in order, lowest first. The release
	// then holds it as an ordered factor.
	Levels []string
	// Missing lists the codes that stand for a missing value.
	Missing []string
	// Derive computes the variable from others, in place of a model. The column
	// need not exist.
	Derive string
	// Delta shifts the imputed values: in the variable's own units, or on the scale of
	// the log odds or log rate for the logistic, ordinal and Poisson families.
	Delta float64
}

// Family is a way of modelling a variable.
type Family string

// The families.
const (
	Normal      = Family(sampler.Normal)
	Logistic    = Family(sampler.Logistic)
	Multinomial = Family(sampler.Multinomial)
	Ordinal     = Family(sampler.Ordinal)
	Poisson     = Family(sampler.Poisson)
	PMM         = Family(sampler.PMM)
	TwoPart     = Family(sampler.TwoPart)
	CART        = Family(sampler.CART)
)

// Families lists the families that a plan can ask for.
func Families() []Family {
	return []Family{Normal, Logistic, Multinomial, Ordinal, Poisson, PMM, TwoPart, CART}
}

// Transform is a scale on which a variable is taken to be normal. The default is
// None, except that a two-part model takes positive amounts on the Log scale.
type Transform string

// The transforms.
const (
	None   Transform = "none"
	Log              = Transform(sampler.Log)
	BoxCox           = Transform(sampler.BoxCox)
)

const (
	defaultM          = 20
	defaultIterations = 10
	largestM          = 100_000
	mostIterations    = 10_000
)

// Check returns an error if the plan could not be carried out on any table.
func (p Plan) Check() error {
	switch kind := p.kind(); {
	case !slices.Contains(release.Kinds(), kind):
		return fmt.Errorf("unknown kind %q; %s", kind, suggest.Hint(kind, release.Kinds()))
	case p.M < 0 || p.M > largestM:
		return fmt.Errorf("m must be between 1 and %d, not %d", largestM, p.M)
	case p.Iterations < 0 || p.Iterations > mostIterations:
		return fmt.Errorf("iterations must be between 1 and %d, not %d", mostIterations, p.Iterations)
	case kind == release.Mean && p.M > 1:
		return fmt.Errorf("a mean release has one file, so m cannot be %d; leave m out", p.M)
	case kind == release.Mean && len(p.By) > 0:
		return errors.New("a mean release cannot be fitted within groups; put the group in the model with *, or use --kind multiple")
	}
	for i, v := range p.Variables {
		var err error
		switch {
		case slices.ContainsFunc(p.Variables[:i], func(other Variable) bool { return other.Name == v.Name }):
			err = errors.New("has two models; keep one")
		case slices.Contains(p.Exclude, v.Name):
			err = errors.New("is both to be imputed and excluded; choose one")
		case slices.Contains(p.Design.Names(), v.Name):
			err = errors.New("is part of the design, which cannot be imputed; leave it out")
		case slices.Contains(p.By, v.Name):
			err = errors.New("defines the groups to impute within, so it cannot be imputed; leave it out")
		case p.kind() == release.Mean && (v.Lower+v.Upper+v.Derive != "" || v.Delta != 0 || v.Transform != "" && v.Transform != None):
			err = errors.New("has bounds, a transform, derive or delta, which conditional means cannot honour; use --kind multiple")
		default:
			err = v.check()
		}
		if err != nil {
			return fmt.Errorf("%q %w", v.Name, err)
		}
	}
	return nil
}

func (v Variable) check() error {
	transforms := []Transform{None, Log, BoxCox}
	switch {
	case v.Family != "" && !slices.Contains(Families(), v.Family):
		return fmt.Errorf("has the unknown family %q; %s", v.Family, suggest.Hint(v.Family, Families()))
	case v.Transform != "" && !slices.Contains(transforms, v.Transform):
		return fmt.Errorf("has the unknown transform %q; %s", v.Transform, suggest.Hint(v.Transform, transforms))
	case v.Transform != "" && v.Family != "" && v.Family != Normal && v.Family != TwoPart:
		return fmt.Errorf("has a transform, which the %s family does not take; use normal or two-part", v.Family)
	case v.Donors < 0 || v.Donors > 0 && (v.Family != "" && v.Family != PMM || v.Transform != ""):
		return errors.New("has donors, which must be a positive number and are only for the pmm family")
	case math.IsNaN(v.Delta) || math.IsInf(v.Delta, 0):
		return errors.New("has a delta that is not a finite number")
	case v.Derive != "" && !reflect.DeepEqual(v, Variable{Name: v.Name, Derive: v.Derive, Universe: v.Universe, Missing: v.Missing}):
		return errors.New("is derived, so it can have only a universe and missing codes; put the rest on its inputs")
	}
	return nil
}

func (p Plan) kind() release.Kind { return cmp.Or(p.Kind, release.Multiple) }

func (p Plan) m() int {
	if p.kind() == release.Mean {
		return 1
	}
	return cmp.Or(p.M, defaultM)
}
