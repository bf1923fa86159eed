package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/app/simulate"
)

// analyses is means in ten domains and a logistic regression, on 20 imputations of 100,000 rows.
func analyses(b *bench) ([]comparison, error) {
	const rows = 100_000
	columns := append(workload.Survey(1, rows, 5), arrowio.Integers("domain", workload.Generate(rows, func(row int) float64 { return float64(row % 10) })))
	if err := b.save(columns, "survey.parquet"); err != nil {
		return nil, err
	}
	if _, _, err := b.execute(b.mi, slices.Concat([]string{"impute", "survey.parquet", "-o", "release", "--seed", "1"}, designFlags)...); err != nil {
		return nil, err
	}
	if err := b.copyForR(columns); err != nil {
		return nil, err
	}
	byDomain, first, err := b.timeMi(5, "analyze", "release", "mean(normal)", "--by", "domain", "--format", "json")
	if err != nil {
		return nil, err
	}
	model, second, err := b.timeMi(5, "analyze", "release", "logit(logistic ~ "+workload.Predictors(5)+" + normal)", "--format", "json")
	if err != nil {
		return nil, err
	}
	var answers []float64
	for _, output := range [][]byte{byDomain, model} {
		estimates, err := estimatesIn(output)
		if err != nil {
			return nil, err
		}
		for _, e := range estimates {
			answers = append(answers, e.Estimate, e.SE)
		}
	}
	peer, err := b.timePeer("survey, mitools", "analysis.R")
	return []comparison{{"domain means and a regression", first.then(second).answering(answers...), []timing{peer}}}, err
}

func (b *bench) copyForR(like []*arrowio.Column) error {
	source, err := release.Open(filepath.Join(b.dir, "release"))
	for number := 1; err == nil && number <= source.Manifest.M; number++ {
		table, err := source.Table(context.Background(), number)
		if err != nil {
			return err
		}
		defer table.Close()
		columns := make([]*arrowio.Column, len(like))
		for j := range like {
			if columns[j], err = table.Column(like[j].Name()); err != nil {
				return err
			}
		}
		if err := b.save(columns, fmt.Sprint(number, ".bin")); err != nil {
			return err
		}
	}
	return err
}

// manyLevels is a regression on a factor of 50 and of 500 levels, with 1,000,000 rows and a design.
func manyLevels(b *bench) (comparisons []comparison, err error) {
	rows := b.size * 1_000_000
	for _, levels := range []int{50, 500} {
		r := rand.New(rand.NewPCG(1, 1))
		g := workload.Generate(rows, func(int) float64 { return float64(r.IntN(levels)) })
		y := workload.Generate(rows, func(row int) float64 { return math.Sin(g[row]) + r.NormFloat64() })
		columns := append(workload.DesignColumns(r, rows), arrowio.Integers("g", g), arrowio.Floats("y", y))
		if err := b.save(columns, "levels.parquet", "levels.bin"); err != nil {
			return nil, err
		}
		c := comparison{task: fmt.Sprint("a regression on ", levels, " levels")}
		if c.ours, err = b.timeEstimates("levels.parquet", "lm(y ~ factor(g))", designFlags...); err != nil {
			return nil, err
		}
		if levels == 50 { // With 500, each of R's copies of the matrix takes 4 GB.
			peer, err := b.timePeer("svyglm", "levels.R")
			if err != nil {
				return nil, err
			}
			c.peers = []timing{peer}
		}
		comparisons = append(comparisons, c)
	}
	return comparisons, nil
}

func fiellerCreasey(b *bench) ([]comparison, error) {
	command := []string{"simulate", "fieller-creasey"}
	if b.size > 1 {
		command = append(command, "--trials", fmt.Sprint(b.size*simulate.FiellerCreaseyTrials))
	}
	_, ours, err := b.timeMi(3, command...)
	return []comparison{{task: "Fieller-Creasey", ours: ours}}, err
}
