package combine

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/rule"
)

// Test refers a statistic to an F distribution.
type Test struct {
	F, DF1 float64
	// DF2 is +Inf when DF1·F is χ².
	DF2 float64
	// RelativeIncrease is the average relative increase in variance.
	RelativeIncrease float64
	// Fallback says that the rule's own variance or degrees of freedom could not be used.
	Fallback bool
}

// P returns the p-value, from the tail itself so that a small one keeps its digits.
func (t Test) P() float64 {
	switch {
	case math.IsNaN(t.F) || !(t.DF2 > 0):
		return math.NaN()
	case t.F <= 0:
		return 1
	case t.DF2 > 1e9: // The incomplete beta would lose more than the limit does.
		return mathext.GammaIncRegComp(t.DF1/2, t.DF1*t.F/2)
	}
	return mathext.RegIncBeta(t.DF2/2, t.DF1/2, t.DF2/(t.DF2+t.DF1*t.F))
}

// ErrSingular means that a covariance matrix cannot be inverted.
var ErrSingular = fault.New(fault.CannotFit, "", "the covariance of the quantities tested is singular")

// inverse works on the correlations, so that the units do not matter.
func inverse(covariance []float64, k int) (*mat.SymDense, error) {
	scaled := mat.NewSymDense(k, nil)
	unit := func(i, j int) float64 { return math.Sqrt(covariance[i*k+i]) * math.Sqrt(covariance[j*k+j]) }
	for i := range k {
		if !(covariance[i*k+i] > 0) {
			return nil, ErrSingular
		}
		for j := range i + 1 {
			scaled.SetSym(i, j, covariance[i*k+j]/unit(i, j))
		}
	}
	var factor mat.Cholesky
	if !factor.Factorize(scaled) || factor.Cond() > 1e12 || factor.InverseTo(scaled) != nil {
		return nil, ErrSingular
	}
	for i := range k {
		for j := range i + 1 {
			scaled.SetSym(i, j, scaled.At(i, j)/unit(i, j))
		}
	}
	return scaled, nil
}

// Wald tests that k quantities are all zero; for missing data this is D1. It takes
// the share of the variance that is due to imputation to be the same for each.
func (s Scheme) Wald(vectors []Vector) (Test, error) {
	x, err := s.pooling(len(vectors))
	if err != nil {
		return Test{}, err
	}
	m, err := x.moments(vectors)
	if err != nil {
		return Test{}, err
	}
	k := len(m.mean)
	precision, err := inverse(m.u, k)
	if err != nil {
		return Test{}, err
	}
	var traceB, traceW float64
	for at := range m.b {
		traceB += m.b[at] * precision.At(at/k, at%k) / float64(k)
		traceW += m.w[at] * precision.At(at/k, at%k) / float64(k)
	}
	mean := mat.NewVecDense(k, m.mean)
	return x.refer(float64(k), mat.Inner(mean, precision, mean), traceB, traceW), nil
}

// Deviances holds averages, over all files, of twice a log-likelihood ratio.
type Deviances struct {
	// Own is at each file's estimates, Nest at the means of those in its nest, and
	// Pooled at the means of all. Nest is only for a two-stage rule.
	Own, Nest, Pooled float64
}

// LikelihoodRatio tests k restrictions; for missing data this is D3 (Meng and Rubin
// 1992). It is a large-sample test, and ignores the complete-data df.
func (s Scheme) LikelihoodRatio(d Deviances, k, files int) (Test, error) {
	x, err := s.pooling(files)
	if err != nil {
		return Test{}, err
	}
	if k < 1 {
		return Test{}, fault.New(fault.InvalidData, "", "a test needs at least one restriction")
	}
	if x.draws == 1 {
		d.Nest = d.Own
	}
	// Under a quadratic log-likelihood these are the traces of the Wald test.
	m, r := x.layout.M, x.layout.R
	traceB := (d.Nest - d.Pooled) * m / max(m-1, 1) / float64(k)
	traceW := (d.Own - d.Nest) * r / max(r-1, 1) / float64(k)
	x.completeDF = math.Inf(1)
	return x.refer(float64(k), d.Pooled, max(traceB, 0), max(traceW, 0)), nil
}

// refer scales a χ² that was formed with Ū alone, given the mean traces of BŪ⁻¹ and W̄Ū⁻¹.
func (x pooling) refer(k, chiSquare, traceB, traceW float64) Test {
	test := Test{DF1: k}
	scale := x.U + x.B*traceB + x.W*traceW
	if scale <= 0 {
		test.Fallback = true
		x = x.fallback()
		scale = x.U + x.B*traceB + x.W*traceW
	}
	test.F = chiSquare / (k * scale)
	test.RelativeIncrease = scale - 1

	// b and w are the relative increases due to B and W̄, which rest on t and tw degrees of freedom.
	b, w := x.B*traceB, x.W*traceW
	t, tw := k*x.dfB, k*x.dfW
	satterthwaite := scale * scale / (b*b/max(t, 1) + w*w/max(tw, 1))
	ab, aw := b*t/(t-2), w*tw/(tw-2)
	switch {
	case b == 0 && w == 0:
		test.DF2 = math.Inf(1)
	case x.traits.SatterthwaiteTest:
		test.DF2 = satterthwaite
	case x.W != 0 && (t <= 4 || tw <= 4): // Kinney and Reiter (2010).
		test.DF2 = satterthwaite
	case x.W != 0:
		test.DF2 = 4 + (1+ab+aw)*(1+ab+aw)/(ab*ab/(t-4)+aw*aw/(tw-4))
	case t > 4: // Li, Raghunathan and Rubin (1991).
		test.DF2 = 4 + (t-4)*(1+x.U/ab)*(1+x.U/ab)
	default:
		test.DF2 = satterthwaite * (1 + 1/k) / 2
	}
	if x.traits.DF != rule.SmallSample || math.IsInf(x.completeDF, 1) {
		test.DF2 = min(test.DF2, x.completeDF)
	} else if df, ok := smallSampleDF(ab, t, x.completeDF); ok {
		test.DF2 = df
	} else {
		test.DF2 = 1 / (1/test.DF2 + 1/observedDF(x.completeDF, 1, scale))
		test.Fallback = true
	}
	return test
}

// smallSampleDF is the full form of Reiter (2007), which equation 4 approximates.
func smallSampleDF(a, t, complete float64) (df float64, ok bool) {
	star := observedDF(complete, 1, 1)
	c1, c2 := star-2*(1+a), star-4*(1+a)
	z := 1/c2 + a*a/(t-4)*(c1/((1+a)*(1+a)*c2)+8*c1/((1+a)*c2*c2)+4/((1+a)*c2)+4/(c1*c2)+16*c1/(c2*c2*c2)+8/(c2*c2))
	return 4 + 1/z, t > 4 && c2 > 0
}

// D2 pools the χ² statistics, on k degrees of freedom, of m imputations of missing data
// (Li, Meng, Raghunathan and Rubin 1991). It needs nothing else, and is the least accurate test.
func D2(chiSquares []float64, k int) (Test, error) {
	m, roots := float64(len(chiSquares)), make([]float64, len(chiSquares))
	for i, statistic := range chiSquares {
		roots[i] = math.Sqrt(statistic)
		if !(statistic >= 0) {
			return Test{}, fault.New(fault.InvalidData, "", "imputation %d has the χ² %v", i+1, statistic)
		}
	}
	if m < 2 || k < 1 {
		return Test{}, fault.New(fault.InvalidData, "", "D2 needs at least two imputations and one restriction")
	}
	r := (1 + 1/m) * stat.Variance(roots, nil)
	return Test{
		F:   max((stat.Mean(chiSquares, nil)/float64(k)-(m+1)/(m-1)*r)/(1+r), 0),
		DF1: float64(k), DF2: math.Pow(float64(k), -3/m) * (m - 1) * (1 + 1/r) * (1 + 1/r), RelativeIncrease: r,
	}, nil
}

// D4 pools likelihood-ratio statistics on k degrees of freedom: the mean of m
// imputations' own, and that of the stacked data over m (Chan and Meng 2022).
func D4(own, stacked float64, k, m int) (Test, error) {
	if m < 2 || k < 1 {
		return Test{}, fault.New(fault.InvalidData, "", "D4 needs at least two imputations and one restriction")
	}
	t := float64(k * (m - 1))
	r := max(float64(m+1)*(own-stacked)/t, 0)
	return Test{F: stacked / (float64(k) * (1 + r)), DF1: float64(k), DF2: t * (1 + 1/r) * (1 + 1/r), RelativeIncrease: r}, nil
}
