// Package estimator parses estimands, and linearizes them on a weighted sample: columns, weights and
// domains go in, and values and influence come out. It computes no variances.
//
// Each estimand has a file that holds its [Descriptor] and its [Estimator], and a line in the list below.
package estimator

import (
	"context"
	"slices"
)

// descriptors lists every estimand.
var descriptors = []*Descriptor{
	&meanOf,
	&totalOf,
	&propOf,
	&tableOf,
	&ratioOf,
	&varOf,
	&sdOf,
	&corOf,
	&medianOf,
	&quantileOf,
	&giniOf,
	&povertyOf,
	&shareOf,
	&lmOf,
	&logitOf,
	&poissonOf,
	&probitOf,
	&ologitOf,
	&mlogitOf,
	&marginsOf,
	&coxOf,
	&survivalOf,
}

// Estimator computes one statistic, whose arguments it was given when it was parsed.
type Estimator interface {
	// Linearize estimates in every domain from the given rows, and drops from them any that lack a value.
	Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error)
}

// Descriptor says all that other code needs to know of an estimand. Each zero value is the cautious
// one: what a descriptor does not claim is refused.
type Descriptor struct {
	// Name is the function that users write, Usage an example, and Arguments how many it takes besides where.
	Name, Usage string
	Arguments   int
	// Keywords lists the named arguments that it may have besides where.
	Keywords []string
	// Noun names it in a refusal, as in "a quantile". The default is the name.
	Noun string
	// Undefined says why a term may have no estimate, if that is not a division by zero.
	Undefined string
	// NoVariance says why an estimate from several PSUs may have no variance.
	NoVariance string

	Scale   Scale
	Classes Classes
	Means   MeanSupport
	// Smooth says that it solves a differentiable estimating equation, as Robins and Wang (2000) require.
	Smooth bool
	// Streams says that it reads the rows only through Sample.totals, and so can work a chunk at a time.
	Streams bool
	// Crosses says that it relates the classes of its two arguments.
	Crosses bool
	// Extensive says that it grows with the sum of the weights.
	Extensive bool
	// Standardizes says that its average over the cells of a standard population is its value in that population.
	Standardizes bool
	// NotBinomial says that, though on the scale of a proportion, it is not a share of the rows.
	NotBinomial bool
	// Regression says that its terms are a model's coefficients or predictions, and that its [Linear] has Fits.
	Regression bool
	// Likelihood says that those fits implement [Likelihood].
	Likelihood bool
	// Offsets says that its formula may have offset(x).
	Offsets bool

	// bind checks a call's arguments, and returns its estimator. It leaves in st.Args only those that
	// are expressions on rows.
	bind func(st *Statistic) (Estimator, error)
}

// Scale says what kind of number an estimate is. The values are those of analysis.Scale.
type Scale uint8

// The scales.
const (
	Plain Scale = iota
	Proportion
	Correlation
	LogOdds
	LogRate
)

// Classes says when an estimand takes its arguments as classes, not numbers.
type Classes uint8

// The treatments of classes.
const (
	NoClasses    Classes = iota
	SecondOfTwo          // two categories become the indicator of the second
	EachCategory         // categories get a term each
	EachValue            // so do the values of a number
)

// MeanSupport says how an estimand may depend on a variable that is filled with conditional means.
type MeanSupport uint8

// The degrees of support. All but the first promise a Sensitivity in each [Term].
const (
	NotOnMeans       MeanSupport = iota
	LinearInMeans                // through weighted sums of its arguments
	QuadraticInMeans             // through sums of their squares and products too
)

// Names lists the estimands that pass a test, or all if it is nil.
func Names(keep func(*Descriptor) bool) []string {
	var names []string
	for _, d := range descriptors {
		if keep == nil || keep(d) {
			names = append(names, d.Name)
		}
	}
	return names
}

func lookUp(name string) *Descriptor {
	at := slices.IndexFunc(descriptors, func(d *Descriptor) bool { return d.Name == name })
	if at < 0 {
		return nil
	}
	return descriptors[at]
}
