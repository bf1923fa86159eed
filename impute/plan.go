package impute

import (
	"cmp"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/sampler"
)

// Plan says what to impute and how. The zero value makes 20 imputations of
// every incomplete variable.
type Plan struct {
	// Kind defaults to release.Multiple.
	Kind release.Kind
	// M is the number of imputations; zero means the kind's default.
	M int
	// R is the number of draws within each imputation, for the kinds that have two stages; zero means 5.
	R int
	// Iterations is the number of sweeps of each chain; zero means as many as mixing needs, up to 50,
	// or 10 under DefaultsLinear.
	Iterations int
	// Seed fixes the draws. Zero is a seed like any other; synthesis needs a secret one.
	Seed uint64
	// Design is recorded for the analysis, and enters the default models.
	Design survey.Spec
	// Variables selects what to impute, along with any incomplete columns that they
	// depend on; all other columns pass through untouched. If it is empty, or ImputeRest is
	// set, every other incomplete variable is imputed too.
	Variables  []Variable
	ImputeRest bool
	// By names complete columns within whose groups each model is fitted.
	By []string
	// Cluster names complete columns whose groups have rows that are alike, such as households or
	// schools, outermost first. The design's PSU is one without being named.
	Cluster []string
	// Time orders the rows of each innermost cluster, in a long panel.
	Time string
	// Compatible lists analysis models, such as "lm(y ~ x*z)", that the imputed covariates must agree with.
	Compatible []string
	// Analyses are those that the release is meant for. The flexible default models of a multiple release
	// keep the terms that they need. Unlike Compatible, they are not taken to be true.
	Analyses []Analysis
	// Categorical names columns of codes that are categories, not quantities.
	Categorical []string
	// Exclude names columns that are neither imputed nor used as predictors.
	Exclude []string
	// Constraints are conditions that every imputed or synthesized row must meet, such as
	// "wage + rent == total" or "age >= 16 | !married". Their arithmetic must be linear.
	Constraints []string
	// Defaults is how families and predictors are chosen where none are given; empty means DefaultsFlexible.
	Defaults Defaults
	// DefaultFamily is the family of each variable that is given none. It can be CART, or empty.
	DefaultFamily Family
	// Stream insists on reading a chunk of the table at a time, as is done for a large one
	// if the plan allows: written normal, logistic or Poisson models of complete predictors.
	Stream bool

	// Bootstrap, for a mean release, takes Γ from that many resamples of the PSUs.
	Bootstrap int
	// FirstStage names the variables of a nested release that are drawn only once in each nest.
	FirstStage []string
	// Validation is an external sample that has the true values, for a measurement
	// release. Its rows follow the table's in the release, unless they are withheld.
	Validation *arrowio.Table
	Withhold   bool
	// Replace names the variables of a partial release to synthesize, in the rows that meet Where.
	Replace []string
	Where   string
	// Rows is the size of each table of a full release; zero means that of the input. The
	// units are drawn from SamplingFrame, if it is set.
	Rows          int
	SamplingFrame *arrowio.Table
}

// Variable says how to impute one column.
type Variable struct {
	Name string
	// Family defaults to one that suits the column.
	Family Family
	// Predictors is the right side of a model formula, which is fitted as written.
	// It may have random effects, as in (1 | g) or (1 + x | g). If it is empty, the usable columns,
	// the clusters and the design are chosen from.
	Predictors string
	// Transform is for the normal family, or the amount of a two-part model.
	Transform Transform
	// Variance is an expression of complete columns that the residual variance of the normal
	// family is known to be proportional to.
	Variance string
	// Smooth adds noise to the values that CART or the flexible family draws, so that none is an observed one.
	Smooth bool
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

// Defaults is a way of choosing the models that a plan does not write.
type Defaults string

// The ways.
const (
	// DefaultsFlexible finds curves and interactions, shrinks coefficients, and draws only possible values.
	DefaultsFlexible Defaults = "flexible"
	// DefaultsLinear takes main effects, with normal errors for floats and matching for integers.
	DefaultsLinear Defaults = "linear"
)

// Family is a way of modelling a variable.
type Family string

// The families.
const (
	Flexible    = Family(sampler.Flexible)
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
	var families []Family
	for _, family := range sampler.Families(nil) {
		families = append(families, Family(family))
	}
	return families
}

func (f Family) traits() sampler.Traits { return sampler.Family(f).Traits() }

// Transform is a scale on which a variable is taken to be normal. The default is
// TransformNone, except that a two-part model takes positive amounts on the log scale.
type Transform string

// The transforms.
const (
	TransformNone   Transform = model.NoTransform
	TransformLog              = Transform(sampler.Log)
	TransformBoxCox           = Transform(sampler.BoxCox)
)

const (
	defaultM         = 20
	defaultR         = 5
	linearIterations = 10
)

func (p Plan) kind() release.Kind { return cmp.Or(p.Kind, release.Multiple) }

func (p Plan) traits() kind.Traits { return kind.Of(p.kind()) }

// Imputations returns m, with the default filled in.
func (p Plan) Imputations() int {
	if p.traits().Means {
		return 1
	}
	return cmp.Or(p.M, defaultM)
}

// r is 1 for a partial release, until it is known to have missing values.
func (p Plan) r() int {
	if p.traits().MustNest() || p.Withhold {
		return cmp.Or(p.R, defaultR)
	}
	return 1
}

// names reports whether the plan has an entry for a variable.
func (p Plan) names(variable string) bool {
	return slices.ContainsFunc(p.Variables, func(v Variable) bool { return v.Name == variable })
}

func (p Plan) roles() target.Roles {
	return target.Roles{
		Design:      p.Design,
		By:          p.By,
		Cluster:     p.Cluster,
		Time:        p.Time,
		Categorical: p.Categorical,
		Exclude:     p.Exclude,
		Linear:      p.Defaults == DefaultsLinear,
	}
}

func (p Plan) selection() target.Selection {
	wanted := target.Selection{Rest: p.ImputeRest, CompleteOnly: p.traits().Means, Unchained: p.traits().AtFitted}
	wanted.Constraints = p.Constraints
	wanted.PSUsShare = p.Defaults != DefaultsLinear && !p.traits().NeedsLikelihood() && p.Validation == nil && p.Where == ""
	wanted.Analysed = p.analysisVariables()
	for _, v := range p.Variables {
		wanted.Requests = append(wanted.Requests, v.request())
	}
	return wanted
}

func (p Plan) policy() model.Policy {
	return model.Policy{
		Kind:          p.traits(),
		DefaultFamily: sampler.Family(p.DefaultFamily),
		FirstStage:    p.FirstStage,
		Withheld:      p.Withhold,
		OtherSample:   p.Validation != nil,
	}
}

// manifest returns what the plan alone says of a release with this many rows.
func (p Plan) manifest(rows int) release.Manifest {
	return release.Manifest{
		Kind:        p.kind(),
		M:           p.Imputations(),
		R:           p.r(),
		Seed:        &p.Seed,
		Rows:        rows,
		Design:      p.Design,
		Categorical: p.Categorical,
		By:          p.By,
		Cluster:     p.Cluster,
		Time:        p.Time,
		Constraints: p.Constraints,
		FirstStage:  p.FirstStage,
		Bootstrap:   p.Bootstrap,
	}
}

func (v Variable) request() target.Request {
	return target.Request{
		Name:       v.Name,
		Family:     sampler.Family(v.Family),
		Predictors: v.Predictors,
		Transform:  string(v.Transform),
		Variance:   v.Variance,
		Smooth:     v.Smooth,
		Donors:     v.Donors,
		Universe:   v.Universe,
		Lower:      v.Lower,
		Upper:      v.Upper,
		Levels:     v.Levels,
		Missing:    v.Missing,
		Derive:     v.Derive,
		Delta:      v.Delta,
	}
}
