package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
	"github.com/mi/mi/impute"
)

// compatible is 10,000 rows in which a number and a binary covariate are each 25% missing, under a linear
// model with their interaction and under a Cox model. m = 5, with ten iterations and the same models on both sides.
func compatible(b *bench) (comparisons []comparison, err error) {
	const rows, missing = 10_000, 0.25
	r := rand.New(rand.NewPCG(1, 1))
	z := workload.Generate(rows, func(int) float64 { return float64(r.IntN(2)) })
	x := workload.Generate(rows, func(row int) float64 { return 0.5*z[row] + r.NormFloat64() })
	y := workload.Generate(rows, func(row int) float64 { return x[row] + z[row] + x[row]*z[row] + r.NormFloat64() })
	times, events := make([]float64, rows), make([]float64, rows)
	for row := range rows {
		failure, censoring := r.ExpFloat64()/math.Exp(0.7*x[row]+0.5*z[row]), r.ExpFloat64()
		times[row] = min(failure, censoring)
		if failure < censoring {
			events[row] = 1
		}
		for _, covariate := range [][]float64{x, z} {
			if r.Float64() < missing {
				covariate[row] = math.NaN()
			}
		}
	}
	for _, task := range []struct {
		name, model string
		outcome     []*arrowio.Column
	}{
		{"lm", "y ~ x*z", []*arrowio.Column{arrowio.Floats("y", y)}},
		{"cox", "Surv(time, event) ~ x + z", []*arrowio.Column{arrowio.Floats("time", times), arrowio.Integers("event", events)}},
	} {
		columns := append(slices.Clip(task.outcome), arrowio.Floats("x", x), arrowio.Integers("z", z))
		if err := b.save(columns, task.name+".parquet", task.name+".csv"); err != nil {
			return nil, err
		}
		c, err := compatiblePair(b, task.name, task.model)
		if err != nil {
			return comparisons, err
		}
		plan := impute.Plan{M: 5, Iterations: 10, Seed: 1, Defaults: impute.DefaultsLinear, Compatible: []string{task.name + "(" + task.model + ")"}}
		alone, err := b.inMemory(c, task.name+".parquet", plan)
		if err != nil {
			return comparisons, err
		}
		comparisons = append(comparisons, c, alone)
	}
	return comparisons, nil
}

func compatiblePair(b *bench, name, model string) (c comparison, err error) {
	c.task = "compatible imputation, " + name
	call := name + "(" + model + ")"
	_, c.ours, err = b.timeMi(3, "impute", name+".parquet", "-o", name, "--compatible", call, "--defaults", "linear",
		"-m", "5", "--iterations", "10", "--seed", "1", "--force")
	if err != nil {
		return c, err
	}
	output, _, err := b.execute(b.mi, "analyze", name, call, "--format", "json")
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
		c.ours.tolerances = append(c.ours.tolerances, 1.5*e.SE)
	}
	peer, err := b.timePeer("smcfcs", "compatible.R", name, model)
	c.peers = []timing{peer}
	return c, err
}
