package combine

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/rule"
)

// Scheme says how a set of files was made, which is all that pooling needs to know.
// Equation numbers are those of Reiter and Raghunathan (2007).
type Scheme struct {
	Rule Rule
	// R is the number of files in each nest, for a two-stage rule. Estimates are
	// given nest by nest.
	R int
	// DF is the complete-data degrees of freedom; zero means infinite. RuleRubin
	// ignores it, and no other rule gives more.
	DF float64
	// SizeRatio is the rows of a fully synthetic file over those of the original; zero means 1.
	SizeRatio float64
}

// pooling is a rule applied to a number of files.
type pooling struct {
	rule.Weights
	traits rule.Traits
	layout rule.Layout
	// draws is the number of files in each nest: 1 for a one-stage rule.
	draws int
	// dfB and dfW are the degrees of freedom of B and W̄, and completeDF those of Ū.
	dfB, dfW, completeDF float64
}

func (s Scheme) pooling(files int) (pooling, error) {
	x := pooling{traits: rule.Of(s.Rule), draws: 1, completeDF: s.DF}
	if x.traits.Weights == nil {
		return x, fault.New(fault.Unsupported, "rule", "the rule %q does not pool separate estimates", s.Rule)
	}
	if x.traits.TwoStage {
		if s.R < 2 || files%s.R != 0 {
			return x, fault.New(fault.InvalidData, "rule",
				"the rule %s needs nests of equal size, with at least two files in each", s.Rule)
		}
		x.draws = s.R
	}
	if !(s.DF >= 0) {
		return x, invalidDF(s.DF)
	}
	if s.DF == 0 || x.traits.DF == rule.LargeSample {
		x.completeDF = math.Inf(1)
	}
	m, r := float64(files/x.draws), float64(x.draws)
	x.layout = rule.Layout{M: m, R: r, SizeRatio: cmp.Or(s.SizeRatio, 1)}
	x.Weights = x.traits.Weights(x.layout)
	x.dfB, x.dfW = m-1, m*(r-1)
	if files == 0 || x.B != 0 && m < 2 {
		return x, fault.New(fault.InvalidData, "rule", "the rule %s needs at least two imputations", s.Rule)
	}
	return x, nil
}

// spread returns the mean of the a's, and the covariances of the a's and b's between
// and within nests (equations 5–7).
func (x pooling) spread(a, b []float64) (mean, between, within float64) {
	// Measuring from the first makes the spread exactly zero when all agree.
	average := func(values []float64, origin float64) (sum float64) {
		for _, value := range values {
			sum += value - origin
		}
		return sum / float64(len(values))
	}
	meanA, meanB := average(a, a[0]), average(b, b[0])
	for from := 0; from < len(a); from += x.draws {
		nestA, nestB := average(a[from:from+x.draws], a[0]), average(b[from:from+x.draws], b[0])
		between += (nestA - meanA) * (nestB - meanB) / max(x.dfB, 1)
		for i := from; i < from+x.draws && x.draws > 1; i++ {
			within += (a[i] - a[0] - nestA) * (b[i] - b[0] - nestB) / x.dfW
		}
	}
	return a[0] + meanA, between, within
}

// Pool combines a scalar's estimates from every file. RuleComplete averages them, and their variances.
func (s Scheme) Pool(estimates []Estimate) (Inference, error) {
	x, err := s.pooling(len(estimates))
	if err != nil {
		return Inference{}, err
	}
	var v Variance
	values := make([]float64, len(estimates))
	for i, e := range estimates {
		if !isFinite(e.Value) || !isFinite(e.Variance) || e.Variance < 0 {
			return Inference{}, fault.New(fault.InvalidData, "",
				"imputation %d has the estimate %v with variance %v; both must be finite, and the variance not negative",
				i+1, e.Value, e.Variance)
		}
		values[i] = e.Value
		v.Within += e.Variance / float64(len(estimates))
	}
	var pooled Inference
	pooled.Estimate, v.Between, v.WithinNest = x.spread(values, values)
	pooled.MCSE = math.Sqrt(v.Between / x.layout.M)
	if x.needsFallback(v) {
		x = x.fallback()
		pooled.Fallback = true
	}
	v.Total = x.total(v)
	pooled.Variance = v
	pooled.FMI = x.missingInformation(v)
	pooled.DF = x.degreesOfFreedom(v)
	return pooled, nil
}

func isFinite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }

func (x pooling) total(v Variance) float64 { return x.U*v.Within + x.B*v.Between + x.W*v.WithinNest }

// needsFallback reports whether a rule that subtracts has left a variance that is not positive.
func (x pooling) needsFallback(v Variance) bool {
	return x.traits.Fallback != nil && x.total(v) <= 0 && v.Within+v.WithinNest > 0
}

// fallback returns the pooling with the weights that the rule falls back on, if it has any.
func (x pooling) fallback() pooling {
	if x.traits.Fallback != nil {
		x.Weights = x.traits.Fallback(x.layout)
	}
	return x
}

// missingInformation is (T − Ū)/T, kept between 0 and 1.
func (x pooling) missingInformation(v Variance) float64 {
	if x.U == 1 && x.W == 0 {
		return share(x.B*v.Between, v.Total) // Without the subtraction's rounding.
	}
	return min(max(share(v.Total-v.Within, v.Total), 0), 1)
}

// degreesOfFreedom is Satterthwaite's approximation, which is equations 9 and 12 and Rubin's df alike,
// with the rule's allowance for the complete-data df.
func (x pooling) degreesOfFreedom(v Variance) float64 {
	b, w := share(x.B*v.Between, v.Total), share(x.W*v.WithinNest, v.Total)
	df := 1 / (b*b/max(x.dfB, 1) + w*w/max(x.dfW, 1))
	switch {
	case v.Within == 0 && v.Between > 0: // In a census U is known to be zero, and the observed-data df would be too.
		return df
	case x.traits.DF == rule.SmallSample:
		return 1 / (1/df + 1/observedDF(x.completeDF, v.Within, v.Total))
	}
	return min(df, x.completeDF)
}

// observedDF is equation 5 of Barnard and Rubin (1999).
func observedDF(complete, within, total float64) float64 {
	if math.IsInf(complete, 1) {
		return complete
	}
	if total == 0 {
		within, total = 1, 1
	}
	return (complete + 1) / (complete + 3) * complete * within / total
}

// Vector is a complete-data estimate of k quantities.
type Vector struct {
	Values []float64
	// Covariance is k × k, by rows.
	Covariance []float64
}

// moments holds Q̄, Ū, B and W̄ of a vector.
type moments struct{ mean, u, b, w []float64 }

func (x pooling) moments(vectors []Vector) (moments, error) {
	k := len(vectors[0].Values)
	m := moments{make([]float64, k), make([]float64, k*k), make([]float64, k*k), make([]float64, k*k)}
	series := make([][]float64, k)
	for i, v := range vectors {
		finite := isFinite(floats.Sum(v.Values) + floats.Sum(v.Covariance))
		if k == 0 || len(v.Values) != k || len(v.Covariance) != k*k || !finite {
			return m, fault.New(fault.InvalidData, "",
				"imputation %d does not have %d finite estimates and their covariance matrix", i+1, k)
		}
		floats.AddScaled(m.u, 1/float64(len(vectors)), v.Covariance)
		for j, value := range v.Values {
			series[j] = append(series[j], value)
		}
	}
	for i := range k {
		for j := range k {
			m.mean[i], m.b[i*k+j], m.w[i*k+j] = x.spread(series[i], series[j])
		}
	}
	return m, nil
}

// PoolVector returns the pooled estimates with their total covariance. If the rule
// would make any variance non-positive, the whole matrix is that of its fallback.
func (s Scheme) PoolVector(vectors []Vector) (Vector, error) {
	x, err := s.pooling(len(vectors))
	if err != nil {
		return Vector{}, err
	}
	m, err := x.moments(vectors)
	if err != nil {
		return Vector{}, err
	}
	k := len(m.mean)
	for j := range k {
		diagonal := j*k + j
		if x.needsFallback(Variance{Within: m.u[diagonal], Between: m.b[diagonal], WithinNest: m.w[diagonal]}) {
			x = x.fallback()
			break
		}
	}
	total := slices.Clone(m.u)
	floats.Scale(x.U, total)
	floats.AddScaled(total, x.B, m.b)
	floats.AddScaled(total, x.W, m.w)
	return Vector{m.mean, total}, nil
}

// ImputationsNeeded returns the m at which a standard error would change by only
// about 5% if the data were imputed again, from the upper confidence limit of the
// fraction of missing information that m imputations gave (von Hippel 2020).
// It is 1 unless that fraction is above zero.
func ImputationsNeeded(fmi float64, m int) int {
	if fmi = min(fmi, 1); !(fmi > 0) || m < 1 {
		return 1
	}
	odds := fmi / (1 - fmi) * math.Exp(1.96*math.Sqrt(2/float64(m)))
	limit := 1 / (1 + 1/odds)
	return int(math.Ceil(1 + (limit/0.05)*(limit/0.05)/2))
}
