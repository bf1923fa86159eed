package combine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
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

// TwoStage reports whether the rule is for nests of files.
func (r Rule) TwoStage() bool {
	return r == RuleNested || r == RuleMissingSynthetic || r == RuleExternalValidation
}

func (s Scheme) df() float64 {
	if s.DF == 0 || s.Rule == RuleRubin {
		return math.Inf(1)
	}
	return s.DF
}

// mix gives T = u·Ū + b·B + w·W̄, and the degrees of freedom of B and W̄.
type mix struct {
	u, b, w      float64
	dfB, dfW     float64
	nests, draws int
}

func (s Scheme) mix(files int) (mix, error) {
	x := mix{u: 1, nests: files, draws: 1}
	if s.Rule.TwoStage() {
		if s.R < 2 || files%s.R != 0 {
			return x, fmt.Errorf("the rule %s needs nests of equal size, with at least two files in each", s.Rule)
		}
		x.nests, x.draws = files/s.R, s.R
	}
	m, r := float64(x.nests), float64(x.draws)
	x.b, x.dfB, x.dfW = 1+1/m, m-1, m*(r-1)
	switch s.Rule {
	case RuleRubin, RuleBarnardRubin:
	case RuleNested:
		x.w = 1 - 1/r
	case RulePartialSynthetic:
		x.b = 1 / m
	case RuleMissingSynthetic:
		x.w = -1 / r
	case RuleFullSynthetic:
		x.u = -1
	case RuleSimpleSynthetic: // Raab, Nowok and Dibben (2016), for posterior draws.
		ratio := cmp.Or(s.SizeRatio, 1)
		x.u, x.b = ratio+(1+ratio)/m, 0
	case RuleExternalValidation: // Reiter (2008).
		x.w = -(1 + 1/r)
	case RuleComplete:
		x.b = 0
	default:
		return x, fmt.Errorf("the rule %q does not pool separate estimates", s.Rule)
	}
	if !(s.DF >= 0) {
		return x, fmt.Errorf("the complete-data degrees of freedom must be positive, not %v", s.DF)
	}
	if files == 0 || x.b != 0 && x.nests < 2 {
		return x, fmt.Errorf("the rule %s needs at least two imputations", s.Rule)
	}
	return x, nil
}

// spread returns the mean of the a's, and the covariances of the a's and b's between
// and within nests (equations 5–7).
func (x mix) spread(a, b []float64) (mean, between, within float64) {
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
	x, err := s.mix(len(estimates))
	if err != nil {
		return Inference{}, err
	}
	values, v := make([]float64, len(estimates)), Variance{}
	for i, e := range estimates {
		if math.IsNaN(e.Value) || math.IsInf(e.Value, 0) || !(e.Variance >= 0) || math.IsInf(e.Variance, 0) {
			return Inference{}, fmt.Errorf("imputation %d has the estimate %v with variance %v; both must be finite, and the variance not negative", i+1, e.Value, e.Variance)
		}
		values[i] = e.Value
		v.Within += e.Variance / float64(len(estimates))
	}
	var pooled Inference
	pooled.Estimate, v.Between, v.WithinNest = x.spread(values, values)
	pooled.MCSE = math.Sqrt(v.Between / float64(x.nests))
	if v.Total = x.total(v); v.Total <= 0 && (x.u < 0 || x.w < 0) && v.Within+v.WithinNest > 0 {
		x, pooled.Fallback = s.fallback(x), true
		v.Total = x.total(v)
	}
	pooled.Variance, pooled.FMI = v, min(max(share(v.Total-v.Within, v.Total), 0), 1)
	// Satterthwaite's approximation, which is equations 9 and 12 and Rubin's df alike.
	b, w := share(x.b*v.Between, v.Total), share(x.w*v.WithinNest, v.Total)
	pooled.DF = 1 / (b*b/max(x.dfB, 1) + w*w/max(x.dfW, 1))
	// In a census U is known to be zero, and the observed-data df would be too.
	if census := v.Within == 0 && v.Between > 0; s.Rule == RuleBarnardRubin && !census {
		pooled.DF = 1 / (1/pooled.DF + 1/observedDF(s.df(), v.Within, v.Total))
	} else if !census {
		pooled.DF = min(pooled.DF, s.df())
	}
	if x.u == 1 && x.w == 0 {
		pooled.FMI = b // Without the subtraction's rounding.
	}
	return pooled, nil
}

func (x mix) total(v Variance) float64 { return x.u*v.Within + x.b*v.Between + x.w*v.WithinNest }

// fallback is for a rule that subtracts, when its variance is not positive.
func (s Scheme) fallback(x mix) mix {
	switch x.w = 0; s.Rule {
	case RuleFullSynthetic:
		s.Rule = RuleSimpleSynthetic
		x, _ = s.mix(x.nests)
	case RuleExternalValidation:
		x.u = 0
	default:
	}
	return x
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

func (x mix) moments(vectors []Vector) (moments, error) {
	k := len(vectors[0].Values)
	m := moments{make([]float64, k), make([]float64, k*k), make([]float64, k*k), make([]float64, k*k)}
	series := make([][]float64, k)
	for i, v := range vectors {
		if sum := floats.Sum(v.Values) + floats.Sum(v.Covariance); k == 0 || len(v.Values) != k || len(v.Covariance) != k*k || math.IsNaN(sum) || math.IsInf(sum, 0) {
			return m, fmt.Errorf("imputation %d does not have %d finite estimates and their covariance matrix", i+1, k)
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
	x, err := s.mix(len(vectors))
	if err != nil {
		return Vector{}, err
	}
	m, err := x.moments(vectors)
	if err != nil {
		return Vector{}, err
	}
	k, total := len(m.mean), slices.Clone(m.u)
	for j := range k {
		if at := j*k + j; x.total(Variance{Within: m.u[at], Between: m.b[at], WithinNest: m.w[at]}) <= 0 && m.u[at]+m.w[at] > 0 {
			x = s.fallback(x)
			break
		}
	}
	floats.Scale(x.u, total)
	floats.AddScaled(total, x.b, m.b)
	floats.AddScaled(total, x.w, m.w)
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

// Pools reports whether the rule works from the spread of estimates between files.
func (r Rule) Pools() bool {
	return r != RuleComplete && r != RuleConditionalMean && r != RuleRobinsWang && slices.Contains(Rules(), r)
}
