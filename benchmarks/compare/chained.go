package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
)

// chained is 100,000 rows of 20 variables. Six continuous ones, three binary and
// one of four classes are each 15% missing; m = 5, with five iterations.
func chained(b *bench) ([]comparison, error) {
	const rows, missing = 100_000, 0.15
	r := rand.New(rand.NewPCG(1, 1))
	common := workload.Generate(rows, func(int) float64 { return r.NormFloat64() })
	var columns []*arrowio.Column
	add := func(count int, prefix string, rate float64, shape func(float64) float64, column func(string, []float64) *arrowio.Column) {
		for j := range count {
			columns = append(columns, column(fmt.Sprint(prefix, j+1), workload.Generate(rows, func(row int) float64 {
				if r.Float64() < rate {
					return math.NaN()
				}
				return shape(0.6*common[row] + 0.8*r.NormFloat64())
			})))
		}
	}
	classes := func(levels ...string) func(string, []float64) *arrowio.Column {
		return func(name string, values []float64) *arrowio.Column {
			return arrowio.Categories(name, values, levels, false)
		}
	}
	same := func(z float64) float64 { return z }
	add(10, "x", 0, same, arrowio.Floats)
	add(6, "y", missing, same, arrowio.Floats)
	add(3, "b", missing, func(z float64) float64 { return min(max(math.Ceil(z), 0), 1) }, classes("no", "yes"))
	add(1, "g", missing, func(z float64) float64 { return min(max(math.Floor(1.5*z)+2, 0), 3) }, classes("a", "b", "c", "d"))
	if err := b.save(columns, "chained.parquet", "chained.csv"); err != nil {
		return nil, err
	}

	defaults, err := chainedPair(b, "flexible", "pmm", "mice")
	if err != nil {
		return nil, err
	}
	linear, err := chainedPair(b, "linear", "norm", "mice", "forked mice")
	return []comparison{defaults, linear}, err
}

// chainedPair times one of mi's defaults beside mice with a method for the continuous variables.
// With pmm, mice's methods are its own defaults; with norm they are the same as mi's linear ones.
func chainedPair(b *bench, defaults, method string, modes ...string) (comparison, error) {
	c := comparison{task: "chained equations, " + defaults}
	var err error
	_, c.ours, err = b.timeMi(3, "impute", "chained.parquet", "-o", "chained", "--defaults", defaults,
		"-m", "5", "--iterations", "5", "--seed", "1", "--force")
	if err != nil {
		return c, err
	}
	output, _, err := b.execute(b.mi, "analyze", "chained",
		"mean(y1)", "mean(y1 * y2)", `mean(b1 == "yes")`, `mean(g1 == "d")`, "--format", "json")
	if err != nil {
		return c, err
	}
	estimates, err := estimatesIn(output)
	if err != nil {
		return c, err
	}
	for _, e := range estimates {
		c.ours.answers = append(c.ours.answers, e.Estimate)
		// Two sets of five imputations differ by about a quarter of this.
		c.ours.tolerances = append(c.ours.tolerances, e.SE)
	}
	for _, mode := range modes {
		peer, err := b.timeR(mode+", "+method, "chained.R", mode, method)
		if err != nil {
			return c, err
		}
		c.peers = append(c.peers, peer)
	}
	return c, nil
}
