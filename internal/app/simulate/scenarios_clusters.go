package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

// clusterScenarios give the clusters as PSUs, and write no model unless they say so. In each, w is
// a property of the cluster and x of the row, and about 30% of y is missing, more where they are large.
func clusterScenarios() (all []scenario) {
	for _, size := range []int{2, 10, 50} {
		for _, correlation := range []float64{0.05, 0.5} {
			s := inClusters(size, correlation, func(latent float64) float64 { return latent })
			s.name = fmt.Sprintf("clusters-%d-icc%02.0f", size, 100*correlation)
			all = append(all, s)
		}
	}
	return append(all,
		clusteredBinary("clusters-binary", 20, 0.3), clusteredBinary("clusters-binary-pairs", 2, 0.5),
		clusteredOrdered(), clusteredUnordered(), clusteredSkewed(), clusteredSynthesis(), householdsInPSUs(), randomSlopes(),
	)
}

// byCluster draws a standard normal for each run of so many rows.
func byCluster(r *rand.Rand, rows, size int) []float64 {
	shared := normals(r, rows/size+1)
	return generate(rows, func(row int) float64 { return shared[row/size] })
}

func clusterCodes(name string, rows, size int) *arrowio.Column {
	return arrowio.Integers(name, generate(rows, func(row int) float64 { return float64(row / size) }))
}

// clusteredErrors have the variance 1, and an intraclass correlation.
func clusteredErrors(r *rand.Rand, rows, size int, correlation float64) []float64 {
	shared := byCluster(r, rows, size)
	return generate(rows, func(row int) float64 {
		return math.Sqrt(correlation)*shared[row] + math.Sqrt(1-correlation)*r.NormFloat64()
	})
}

// inClusters has clusters of one size, and y a function of a linear mixed model's outcome. They are at
// least 100, since with 50 the design's own interval for a cluster-level slope covers only 93%.
func inClusters(size int, correlation float64, observe func(latent float64) float64) scenario {
	return scenario{
		rows:      max(coverageRows, 100*size),
		plan:      impute.Plan{Design: survey.Spec{PSU: "psu"}},
		estimands: []string{"mean(y)", "lm(y ~ w + x)"},
		generate: func(r *rand.Rand, rows int) columns {
			w, x, errors := byCluster(r, rows, size), clusteredErrors(r, rows, size, 0.2), clusteredErrors(r, rows, size, correlation)
			y := generate(rows, func(row int) float64 { return observe(0.4*w[row] + 0.5*x[row] + errors[row]) })
			return columns{clusterCodes("psu", rows, size), arrowio.Floats("w", w), arrowio.Floats("x", x), arrowio.Floats("y", y)}
		},
		mask: func(r *rand.Rand, sample columns) {
			w, x := sample.values("w"), sample.values("x")
			hide(r, sample.values("y"), func(row int) float64 { return -1 + 0.6*x[row] + 0.4*w[row] })
		},
	}
}

func clusteredBinary(name string, size int, correlation float64) scenario {
	s := inClusters(size, correlation, func(latent float64) float64 { return percent(latent > 0.6) / 100 })
	s.name, s.rows = name, max(s.rows, 1000)
	s.estimands = []string{"mean(y)", "logit(y ~ w + x)"}
	return s
}

func clusteredSkewed() scenario {
	s := inClusters(20, 0.3, func(latent float64) float64 { return math.Exp(0.6 * latent) })
	s.name, s.estimands = "clusters-skewed", []string{"mean(y < 0.5)", "lm(log(y) ~ w + x)"}
	return s
}

func clusteredOrdered() scenario {
	s := inClusters(20, 0.3, func(latent float64) float64 {
		return (percent(latent > -1) + percent(latent > 0) + percent(latent > 1)) / 100
	})
	s.name, s.estimands = "clusters-ordered", []string{"mean(y)", "logit(I(y >= 2) ~ w + x)"}
	s.plan.Variables = []impute.Variable{{Name: "y", Family: impute.Ordinal}}
	return s
}

// clusteredUnordered has a multinomial logit with an intercept of its own for each class in each cluster.
func clusteredUnordered() scenario {
	const size = 20
	s := inClusters(size, 0, func(latent float64) float64 { return latent })
	s.name, s.estimands = "clusters-unordered", []string{"mean(y == 2)", "logit(I(y == 1) ~ w + x)"}
	s.plan.Categorical = []string{"y"}
	numeric := s.generate
	s.generate = func(r *rand.Rand, rows int) columns {
		sample := numeric(r, rows)
		w, x, y := sample.values("w"), sample.values("x"), sample.values("y")
		first, second := byCluster(r, rows, size), byCluster(r, rows, size)
		for row := range y {
			y[row] = threeClasses(r, 0.5*w[row]-0.4*x[row]+first[row], -0.3+0.6*x[row]+second[row])
		}
		return sample
	}
	return s
}

func clusteredSynthesis() scenario {
	s := inClusters(20, 0.3, func(latent float64) float64 { return latent })
	s.name, s.mask = "clusters-partial", func(*rand.Rand, columns) {}
	s.plan.Kind, s.plan.Replace = release.Partial, []string{"y"}
	return s
}

// householdsInPSUs has eight households of three in each PSU. Some households give no y at all.
func householdsInPSUs() scenario {
	const members, size = 3, 24
	s := inClusters(size, 0.15, func(latent float64) float64 { return latent })
	s.name, s.plan.Cluster = "clusters-nested", []string{"household"}
	onePerPSU, hideRows := s.generate, s.mask
	s.generate = func(r *rand.Rand, rows int) columns {
		sample := onePerPSU(r, rows)
		y := sample.values("y")
		for row, effect := range byCluster(r, rows, members) {
			y[row] += effect
		}
		return append(sample, clusterCodes("household", rows, members))
	}
	s.mask = func(r *rand.Rand, sample columns) {
		hideRows(r, sample)
		y := sample.values("y")
		for row, reluctance := range byCluster(r, len(y), members) {
			if reluctance > 1.3 {
				y[row] = math.NaN()
			}
		}
	}
	return s
}

// randomSlopes writes its model.
func randomSlopes() scenario {
	const size = 20
	s := inClusters(size, 0.2, func(latent float64) float64 { return latent })
	s.name, s.estimands = "clusters-slopes", []string{"mean(y)", "lm(y ~ x + w)"}
	s.plan.Variables = []impute.Variable{{Name: "y", Predictors: "w + x + (1 + x | psu)"}}
	oneSlope := s.generate
	s.generate = func(r *rand.Rand, rows int) columns {
		sample := oneSlope(r, rows)
		x, y := sample.values("x"), sample.values("y")
		for row, slope := range byCluster(r, rows, size) {
			y[row] += 0.5 * slope * x[row]
		}
		return sample
	}
	return s
}
