package main

import (
	"math"
	"math/rand/v2"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
	"github.com/mi/mi/impute"
)

// inClusters has w for each cluster, and x, two numbers and a binary variable for each row. The last
// three have an intraclass correlation of 0.3, and are each missing in a quarter of the rows.
func inClusters(rows, clusters int) []*arrowio.Column {
	r := rand.New(rand.NewPCG(1, 1))
	normal := func(int) float64 { return r.NormFloat64() }
	ids := workload.Generate(rows, func(row int) float64 { return float64(row * clusters / rows) })
	shared := func() []float64 {
		values := workload.Generate(clusters, normal)
		return workload.Generate(rows, func(row int) float64 { return values[int(ids[row])] })
	}
	w, x := shared(), workload.Generate(rows, normal)
	outcome := func(shape func(float64) float64) []float64 {
		effects := shared()
		return workload.Generate(rows, func(row int) float64 {
			if r.Float64() < 0.25 {
				return math.NaN()
			}
			return shape(0.4*w[row] + 0.5*x[row] + math.Sqrt(0.3)*effects[row] + math.Sqrt(0.7)*r.NormFloat64())
		})
	}
	same := func(z float64) float64 { return z }
	return []*arrowio.Column{
		arrowio.Integers("g", ids), arrowio.Floats("w", w), arrowio.Floats("x", x),
		arrowio.Floats("y", outcome(same)), arrowio.Floats("z", outcome(same)),
		arrowio.Integers("passed", outcome(func(z float64) float64 { return min(max(math.Ceil(z), 0), 1) })),
	}
}

// clusters is 10,000 rows in 400 clusters, and m = 20.
func clusters(b *bench) (all []comparison, err error) {
	if err := b.save(inClusters(10_000, 400), "clusters.csv"); err != nil {
		return nil, err
	}
	for _, task := range []struct{ name, peer, model string }{
		{"random intercepts", "pan", "y ~ w + x + (1 | g)"},
		{"random slopes", "pan", "y ~ w + x + (1 + x | g)"},
		{"binary, in clusters", "jomo", "passed ~ w + x + (1 | g)"},
	} {
		c := comparison{task: task.name}
		_, c.ours, err = b.timeMi(5, "impute", "clusters.csv", "-o", "clusters", "--model", task.model, "--psu", "g", "--seed", "1", "--force")
		if err != nil {
			return nil, err
		}
		outcome, predictors, _ := strings.Cut(task.model, " ~ ")
		output, _, err := b.execute(b.mi, "analyze", "clusters", "mean("+outcome+")", "lm("+outcome+" ~ w + x)", "--format", "json")
		if err != nil {
			return nil, err
		}
		estimates, err := estimatesIn(output)
		if err != nil {
			return nil, err
		}
		for _, e := range estimates {
			c.ours.answers = append(c.ours.answers, e.Estimate)
			// The difference between two means of 20, over its estimated error, passes 5 once in 10,000 times.
			tolerance := 5 * math.Sqrt(2*e.Variance.Between/20)
			if task.peer == "jomo" { // Its slopes fall about this far short of its own model's, as quadrature gives them.
				tolerance += 0.005
			}
			c.ours.tolerances = append(c.ours.tolerances, tolerance)
		}
		peer, err := b.timePeer(task.peer, "clusters.R", task.peer, task.model)
		if err != nil {
			return nil, err
		}
		c.peers = []timing{peer}
		plan := impute.Plan{Seed: 1, Design: survey.Spec{PSU: "g"}, Variables: []impute.Variable{{Name: outcome, Predictors: predictors}}}
		alone, err := b.inMemory(c, "clusters.csv", plan)
		if err != nil {
			return nil, err
		}
		all = append(all, c, alone)
	}
	return all, nil
}

// households is three variables under the defaults, for 100,000 rows in 40,000 households.
func households(b *bench) ([]comparison, error) {
	rows := b.size * 100_000
	if err := b.save(inClusters(rows, rows*2/5), "households.parquet"); err != nil {
		return nil, err
	}
	_, ours, err := b.timeMi(1, "impute", "households.parquet", "-o", "households", "--cluster", "g",
		"-m", "5", "--iterations", "5", "--seed", "1", "--force")
	return []comparison{{task: "households", ours: ours}}, err
}
