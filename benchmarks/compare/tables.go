package main

import (
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
	"github.com/mi/mi/impute/release"
)

// tables is a 5 × 4 table, with its three kinds of share and its test, on 20 imputations of 50,000 rows.
func tables(b *bench) ([]comparison, error) {
	const rows, missing = 50_000, 0.2
	r := rand.New(rand.NewPCG(1, 1))
	region := workload.Generate(rows, func(int) float64 { return float64(r.IntN(5)) })
	grade := workload.Generate(rows, func(row int) float64 {
		if r.Float64() < missing {
			return math.NaN()
		}
		return math.Floor(4 * math.Pow(r.Float64(), 1+region[row]/20))
	})
	columns := append(workload.DesignColumns(r, rows), arrowio.Integers("region", region), arrowio.Integers("grade", grade))
	if err := b.releaseForBoth(columns, "--categorical", "region,grade"); err != nil {
		return nil, err
	}
	ours, err := b.timeEstimates("release", "table(region, grade)")
	if err != nil {
		return nil, err
	}
	peer, err := b.timePeer("survey, mitools", "tables.R")
	if err != nil {
		return nil, err
	}
	// R has no pooled test. It tests each file, and the first file's is compared.
	if err := b.saveFirstFile("first.parquet"); err != nil {
		return nil, err
	}
	test, err := b.independenceTest("first.parquet", "table(region, grade)")
	return []comparison{{"a two-way table", ours.answering(append(ours.answers, test...)...), []timing{peer}}}, err
}

// coxModels is a Cox model with six predictors, on 20 imputations of 14,000 rows.
func coxModels(b *bench) ([]comparison, error) {
	const rows = 14_000
	r := rand.New(rand.NewPCG(2, 1))
	columns := workload.Survey(1, rows, 5)
	x := columns[slices.IndexFunc(columns, func(c *arrowio.Column) bool { return c.Name() == "x1" })].Values()
	times, events := make([]float64, rows), make([]float64, rows)
	for row := range rows {
		failure, censoring := r.ExpFloat64()/math.Exp(0.5*x[row]), r.ExpFloat64()
		times[row] = math.Ceil(365 * min(failure, censoring)) // Whole days, so with ties.
		if failure < censoring {
			events[row] = 1
		}
	}
	columns = append(columns, arrowio.Floats("time", times), arrowio.Integers("event", events))
	if err := b.releaseForBoth(columns); err != nil {
		return nil, err
	}
	ours, err := b.timeEstimates("release", "cox(Surv(time, event) ~ "+workload.Predictors(5)+" + normal)")
	if err != nil {
		return nil, err
	}
	peer, err := b.timePeer("survey, mitools", "cox.R")
	return []comparison{{"a Cox model", ours, []timing{peer}}}, err
}

// releaseForBoth imputes the columns into the directory "release", and copies its files for R.
func (b *bench) releaseForBoth(columns []*arrowio.Column, flags ...string) error {
	if err := b.save(columns, "survey.parquet"); err != nil {
		return err
	}
	command := []string{"impute", "survey.parquet", "-o", "release", "--seed", "1", "--defaults", "linear"}
	if _, _, err := b.execute(b.mi, slices.Concat(command, designFlags, flags)...); err != nil {
		return err
	}
	return b.copyForR(columns)
}

// timeEstimates answers with each estimate and its standard error.
func (b *bench) timeEstimates(source, estimand string, flags ...string) (timing, error) {
	output, t, err := b.timeMi(5, append([]string{"analyze", source, estimand, "--format", "json"}, flags...)...)
	if err != nil {
		return t, err
	}
	estimates, err := estimatesIn(output)
	var answers []float64
	for _, e := range estimates {
		answers = append(answers, e.Estimate, e.SE)
	}
	return t.answering(answers...), err
}

func (b *bench) saveFirstFile(name string) error {
	source, err := release.Open(filepath.Join(b.dir, "release"))
	if err != nil {
		return err
	}
	table, err := source.Table(context.Background(), 1)
	if err != nil {
		return err
	}
	defer table.Close()
	return table.Save(context.Background(), filepath.Join(b.dir, name), arrowio.SaveOptions{})
}

// independenceTest returns F and its two degrees of freedom, on a plain file.
func (b *bench) independenceTest(file, estimand string) (answers []float64, err error) {
	output, _, err := b.execute(b.mi, slices.Concat([]string{"analyze", file, estimand, "--format", "json"}, designFlags)...)
	if err != nil {
		return nil, err
	}
	var result struct {
		Tests []struct{ F, DF1, DF2 float64 }
	}
	err = json.Unmarshal(output, &result)
	for _, test := range result.Tests {
		answers = append(answers, test.F, test.DF1, test.DF2)
	}
	return answers, err
}
