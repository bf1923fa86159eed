package simulate

import (
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// meanClusterScenarios fill y with conditional means under the default model, in clusters that are the PSUs.
func meanClusterScenarios() []scenario {
	return []scenario{
		meansInClusters{smallest: 2, largest: 2, ofCluster: 0.05}.scenario("mean-pairs-icc05", 500),
		meansInClusters{smallest: 2, largest: 2, ofCluster: 0.5}.scenario("mean-pairs-icc50", 500),
		meansInClusters{smallest: 10, largest: 10, ofCluster: 0.2}.scenario("mean-tens-icc20", 1000),
		meansInClusters{smallest: 50, largest: 50, ofCluster: 0.05}.scenario("mean-fifties-icc05", 4000),
		meansInClusters{smallest: 50, largest: 50, ofCluster: 0.5}.scenario("mean-fifties-icc50", 4000),
		meansInClusters{smallest: 2, largest: 50, ofCluster: 0.2}.scenario("mean-unequal-icc20", 2500),
		meansInClusters{smallest: 20, largest: 20, ofCluster: 0.15, ofHome: 0.35}.scenario("mean-two-levels", 1600),
		meansInClusters{smallest: 10, largest: 10, ofCluster: 0.2, fanning: 0.5}.scenario("mean-fanned", 1500),
	}
}

// meansInClusters has y = 0.6x + 0.5z plus an error of variance 1, where x is a row's own and z its cluster's.
type meansInClusters struct {
	// A cluster's size is uniform between these.
	smallest, largest int
	// ofCluster and ofHome are the parts of the error's variance that a cluster shares, and that a pair of its rows do.
	ofCluster, ofHome float64
	// fanning multiplies the rest of the error by exp(fanning·x).
	fanning float64
}

func (c meansInClusters) scenario(name string, rows int) scenario {
	plan := impute.Plan{Kind: release.Mean, Design: survey.Spec{PSU: "psu"}}
	if c.ofHome > 0 {
		plan.Cluster = []string{"home"}
	}
	estimands := []string{"mean(y)", "lm(y ~ z + x)", "var(y)"}
	if c.fanning > 0 { // The slope in x is what the spread bears on most.
		estimands = append(estimands, "lm(y ~ x)")
	}
	return scenario{
		name: name, rows: rows, plan: plan, generate: c.generate, mask: hideRowsAndClusters,
		estimands: estimands, beside: combine.RuleComplete,
	}
}

func (c meansInClusters) generate(r *rand.Rand, rows int) columns {
	var psu []float64
	for cluster := 0.0; len(psu) < rows; cluster++ {
		for range c.smallest + r.IntN(c.largest-c.smallest+1) {
			psu = append(psu, cluster)
		}
	}
	x, byCluster := normals(r, rows), normals(r, rows)
	clusterErrors, homeErrors := normals(r, rows), normals(r, rows)
	z := generate(rows, func(row int) float64 { return byCluster[int(psu[row])] })
	y := generate(rows, func(row int) float64 {
		shared := math.Sqrt(c.ofCluster)*clusterErrors[int(psu[row])] + math.Sqrt(c.ofHome)*homeErrors[row/2]
		own := math.Sqrt(1-c.ofCluster-c.ofHome) * math.Exp(c.fanning*x[row]) * r.NormFloat64()
		return 0.6*x[row] + 0.5*z[row] + shared + own
	})
	sample := columns{arrowio.Integers("psu", psu[:rows]), arrowio.Floats("x", x), arrowio.Floats("z", z), arrowio.Floats("y", y)}
	if c.ofHome > 0 {
		sample = append(sample, arrowio.Integers("home", generate(rows, func(row int) float64 { return float64(row / 2) })))
	}
	return sample
}

// hideRowsAndClusters loses y in about 30% of rows, more where x is large, and then in all of a tenth of the clusters.
func hideRowsAndClusters(r *rand.Rand, sample columns) {
	hideGiven("y", "x", -1, 0.8)(r, sample)
	y, psu := sample.values("y"), sample.values("psu")
	lost := false
	for row := range y {
		if row == 0 || psu[row] != psu[row-1] {
			lost = r.Float64() < 0.1
		}
		if lost {
			y[row] = math.NaN()
		}
	}
}
