package raoscott

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/check"
)

// study samples two independent variables in PSUs of 30 rows. The first is alike within PSUs. The second is too if
// nothing is missing; otherwise it is not, so that imputing it from the first alone is proper.
type study struct {
	psus, height, width, m int
	missing                float64 // of the second, on average; the rate rises with the first
}

const psuSize = 30

func (s study) classes(r *rand.Rand, count int, correlation float64) (codes []int) {
	for range s.psus {
		effect := math.Sqrt(correlation) * r.NormFloat64()
		for range psuSize {
			z := effect + math.Sqrt(1-correlation)*r.NormFloat64()
			codes = append(codes, int(float64(count)*distuv.UnitNormal.CDF(z)))
		}
	}
	return codes
}

func (s study) files(r *rand.Rand) (files []combine.Vector) {
	a := s.classes(r, s.height, 0.3)
	if s.missing == 0 {
		return []combine.Vector{s.shares(a, s.classes(r, s.width, 0.3))}
	}
	b := s.classes(r, s.width, 0)
	counts := make([]float64, s.height*s.width)
	var hidden []int
	for row := range a {
		if r.Float64() < s.missing*(0.5+float64(a[row])/float64(s.height-1)) {
			hidden = append(hidden, row)
		} else {
			counts[a[row]*s.width+b[row]]++
		}
	}
	for range s.m {
		var posteriors []distuv.Categorical
		for i := range s.height {
			dirichlet := make([]float64, s.width)
			for j := range dirichlet {
				dirichlet[j] = distuv.Gamma{Alpha: counts[i*s.width+j] + 0.5, Beta: 1, Src: r}.Rand()
			}
			posteriors = append(posteriors, distuv.NewCategorical(dirichlet, r))
		}
		for _, row := range hidden {
			b[row] = int(posteriors[a[row]].Rand())
		}
		files = append(files, s.shares(a, b))
	}
	return files
}

// shares has the covariance of a mean of PSUs.
func (s study) shares(a, b []int) combine.Vector {
	k, n := s.height*s.width, float64(s.psus)
	v := combine.Vector{Values: make([]float64, k), Covariance: make([]float64, k*k)}
	byPSU := make([]float64, s.psus*k)
	for row := range a {
		cell := a[row]*s.width + b[row]
		byPSU[row/psuSize*k+cell] += 1.0 / psuSize
		v.Values[cell] += 1 / float64(len(a))
	}
	for psu := range s.psus {
		deviations := byPSU[psu*k:][:k]
		floats.Sub(deviations, v.Values)
		for i, deviation := range deviations {
			floats.AddScaled(v.Covariance[i*k:][:k], deviation/n/(n-1), deviations)
		}
	}
	return v
}

func (s study) rejections(t *testing.T, trials int) []float64 {
	t.Helper()
	scheme := combine.Scheme{Rule: combine.RuleBarnardRubin, DF: float64(s.psus - 1)}
	if s.missing == 0 {
		scheme.Rule = combine.RuleComplete
	}
	r := rand.New(rand.NewPCG(1, 1))
	rejected := make([]float64, trials)
	for trial := range rejected {
		result, err := Test(s.files(r), s.width, scheme)
		check.OK(t, err)
		if result.P() < 0.05 {
			rejected[trial] = 1
		}
	}
	return rejected
}

func TestThePooledTestHasItsSize(t *testing.T) {
	check.Long(t)
	for _, s := range []study{{60, 3, 3, 1, 0}, {60, 3, 3, 5, 0.3}, {30, 2, 2, 5, 0.5}} {
		check.Mean(t, fmt.Sprint(s), s.rejections(t, 1500), 0.05)
	}
}
