package combine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/check"
)

func withVariance(variance float64, values ...float64) []combine.Estimate {
	estimates := make([]combine.Estimate, len(values))
	for i, value := range values {
		estimates[i] = combine.Estimate{Value: value, Variance: variance}
	}
	return estimates
}

func pool(t *testing.T, s combine.Scheme, estimates []combine.Estimate) combine.Inference {
	t.Helper()
	pooled, err := s.Pool(estimates)
	check.OK(t, err)
	return pooled
}

func TestRulesOnWorkedNumbers(t *testing.T) {
	five := []float64{1, 1.5, 0.7, 1.2, 0.9} // B = 0.093
	six := []float64{1, 3, 4, 6, 7, 9}       // In three nests, B = 9 and W̄ = 2.
	tight := []float64{1, 9, 2, 8, 3, 10}    // B = 0.75 and W̄ = 24.83
	for _, c := range []struct {
		scheme    combine.Scheme
		estimates []combine.Estimate
		total, df float64
		fallback  bool
	}{
		{combine.Scheme{Rule: combine.RulePartialSynthetic}, withVariance(0.1, five...), 0.1186, 162.6310556, false},
		{combine.Scheme{Rule: combine.RuleFullSynthetic}, withVariance(0.05, five...), 0.0616, 4 * 0.0616 * 0.0616 / (0.1116 * 0.1116), false},
		{combine.Scheme{Rule: combine.RuleFullSynthetic}, withVariance(0.2, five...), 0.2 * (1 + 2.0/5), math.Inf(1), true},
		{combine.Scheme{Rule: combine.RuleSimpleSynthetic, SizeRatio: 2}, withVariance(0.1, five...), 0.1 * (2 + 3.0/5), math.Inf(1), false},
		{combine.Scheme{Rule: combine.RuleNested, R: 2}, withVariance(4, six...), 17, 17 * 17 / (144.0/2 + 1.0/3), false},
		{combine.Scheme{Rule: combine.RuleMissingSynthetic, R: 2}, withVariance(4, six...), 15, 15 * 15 / (144.0/2 + 1.0/3), false},
		{combine.Scheme{Rule: combine.RuleExternalValidation, R: 2}, withVariance(4, six...), 13, 13 * 13 / (144.0/2 + 9.0/3), false},
		{combine.Scheme{Rule: combine.RuleMissingSynthetic, R: 2}, withVariance(4, tight...), 5, 2 * 25, true},
		{combine.Scheme{Rule: combine.RuleExternalValidation, R: 2}, withVariance(4, tight...), 1, 2, true},
	} {
		got := pool(t, c.scheme, c.estimates)
		check.Near(t, string(c.scheme.Rule), got.Variance.Total, c.total, 1e-12)
		if check.Near(t, string(c.scheme.Rule)+": df", got.DF, c.df, 1e-9); got.Fallback != c.fallback {
			t.Errorf("%s: fallback is %v", c.scheme.Rule, got.Fallback)
		}
	}
}

// T_MP is T_m when synthesis changes nothing, and T_p of all the files when imputation does.
func TestLimitsOfTheRuleForMissingAndSyntheticData(t *testing.T) {
	both := combine.Scheme{Rule: combine.RuleMissingSynthetic, R: 2}
	got, want := pool(t, both, withVariance(4, 2, 2, 5, 5, 9, 9)), pool(t, combine.Scheme{Rule: combine.RuleRubin}, withVariance(4, 2, 5, 9))
	check.Near(t, "T", got.Variance.Total, want.Variance.Total, 1e-14)
	check.Near(t, "df", got.DF, want.DF, 1e-14)

	const trials = 20_000
	r, values := rand.New(rand.NewPCG(1, 1)), make([]float64, 20)
	var sum, squares float64
	for range trials {
		for i := range values {
			values[i] = r.NormFloat64()
		}
		estimates := withVariance(4, values...)
		gap := pool(t, both, estimates).Variance.Total - pool(t, combine.Scheme{Rule: combine.RulePartialSynthetic}, estimates).Variance.Total
		sum, squares = sum+gap, squares+gap*gap
	}
	check.Within(t, "mean of T_MP − T_p", sum/trials, 0, 4*math.Sqrt(squares)/trials)
}

// vectorsOf has the identity for every covariance.
func vectorsOf(values ...[]float64) []combine.Vector {
	vectors, k := make([]combine.Vector, len(values)), len(values[0])
	identity := make([]float64, k*k)
	for j := range k {
		identity[j*k+j] = 1
	}
	for i := range vectors {
		vectors[i] = combine.Vector{Values: values[i], Covariance: identity}
	}
	return vectors
}

func TestSmallSampleDFOfD1(t *testing.T) {
	d := math.Sqrt(0.5 / 1.2) // So that r is 0.5.
	vectors := vectorsOf([]float64{d, d, d}, []float64{d, d, d}, []float64{0, 0, 0}, []float64{-d, -d, -d}, []float64{-d, -d, -d})
	for complete, want := range map[float64]float64{20: 10.6547, 100: 34.2828, 0: 60.8889} {
		test, err := combine.Scheme{Rule: combine.RuleBarnardRubin, DF: complete}.Wald(vectors)
		check.OK(t, err)
		check.Within(t, "df", test.DF2, want, 5e-5)
	}
}

func TestLikelihoodRatioIsWaldForAQuadraticLikelihood(t *testing.T) {
	const m, draws, k = 4, 3, 2
	r, values := rand.New(rand.NewPCG(2, 2)), make([][]float64, m*draws)
	for i := range values {
		values[i] = []float64{1 + float64(i/draws) + 0.3*r.NormFloat64(), r.NormFloat64() - float64(i/draws)}
	}
	// With unit information, twice the log ratio for q against 0 is |q̂|² − |q̂ − q|².
	atMeansOf := func(size int) (deviance float64) {
		for i, own := range values {
			for j := range k {
				mean := 0.0
				for _, other := range values[i/size*size:][:size] {
					mean += other[j] / float64(size)
				}
				deviance += (own[j]*own[j] - (own[j]-mean)*(own[j]-mean)) / (m * draws)
			}
		}
		return deviance
	}
	for _, rule := range combine.Rules() {
		if !rule.Pools() {
			continue
		}
		s := combine.Scheme{Rule: rule, R: draws}
		wald, err := s.Wald(vectorsOf(values...))
		check.OK(t, err)
		ratio, err := s.LikelihoodRatio(combine.Deviances{Own: atMeansOf(1), Nest: atMeansOf(draws), Pooled: atMeansOf(m * draws)}, k, m*draws)
		check.OK(t, err)
		check.Near(t, string(rule)+": F", ratio.F, wald.F, 1e-12)
		check.Near(t, string(rule)+": df", ratio.DF2, wald.DF2, 1e-12)

		first := make([][]float64, len(values))
		estimates := make([]combine.Estimate, len(values))
		for i := range first {
			first[i], estimates[i] = values[i][:1], combine.Estimate{Value: values[i][0], Variance: 1}
		}
		one, err := s.Wald(vectorsOf(first...))
		check.OK(t, err)
		scalar := pool(t, s, estimates)
		check.Near(t, string(rule)+": t²", one.F, scalar.Estimate*scalar.Estimate/scalar.Variance.Total, 1e-12)
	}
}

func TestSmallPValuesKeepTheirDigits(t *testing.T) {
	// With two numerator df the tail is (1 + 2F/ν)^(−ν/2), and exp(−F) in the limit.
	check.Near(t, "F", combine.Test{F: 1e4, DF1: 2, DF2: 50}.P(), math.Pow(401, -25), 1e-10)
	check.Near(t, "χ²", combine.Test{F: 200, DF1: 2, DF2: math.Inf(1)}.P(), math.Exp(-200), 1e-10)
}

func TestNoRuleGivesNaN(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for range 2000 {
		values := make([]float64, 6)
		for i := range values {
			values[i] = float64(r.IntN(3))
		}
		for _, rule := range combine.Rules() {
			if !rule.Pools() {
				continue
			}
			got := pool(t, combine.Scheme{Rule: rule, R: 2}, withVariance(float64(r.IntN(3))/2, values...))
			if !(got.Variance.Total >= 0 && got.DF > 0) {
				t.Fatalf("%s on %v: %+v", rule, values, got)
			}
		}
	}
}

func ExampleScheme_Pool() {
	var estimates []combine.Estimate
	for _, value := range []float64{1, 1.5, 0.7, 1.2, 0.9} {
		estimates = append(estimates, combine.Estimate{Value: value, Variance: 0.1})
	}
	pooled, err := combine.Scheme{Rule: combine.RuleBarnardRubin, DF: 15}.Pool(estimates)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%.2f with variance %.4f on %.2f df\n", pooled.Estimate, pooled.Variance.Total, pooled.DF)
	// Output: 1.06 with variance 0.2116 on 4.38 df
}
