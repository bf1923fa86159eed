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
	const missing = 0.15
	rows := b.size * 100_000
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

	defaults, err := chainedPair(b, "flexible", []peer{
		{"mice's defaults", "chained.R", []string{"mice", "pmm"}},
	})
	if err != nil {
		return nil, err
	}
	linear, err := chainedPair(b, "linear", []peer{
		{"mice with norm, forked", "chained.R", []string{"forked mice", "norm"}},
		{"Amelia", "amelia.R", nil},
		{"IterativeImputer", "chained.py", nil},
	})
	return []comparison{defaults, linear}, err
}

// peer is a script to time.
type peer struct {
	name, script string
	args         []string
}

// chainedPair times one of mi's defaults beside the peers whose models are most like them.
func chainedPair(b *bench, defaults string, rivals []peer) (comparison, error) {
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
	for _, rival := range rivals {
		t, err := b.timePeer(rival.name, rival.script, rival.args...)
		if err != nil {
			return c, err
		}
		c.peers = append(c.peers, t)
	}
	return c, nil
}
