package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
)

// calibration rakes 20 imputations of 25,000 rows to three margins of 40 levels in all, and takes means in ten
// domains. One of the margins was imputed, so each imputation is raked afresh.
func calibration(b *bench) ([]comparison, error) {
	const rows, population, missing = 25_000, 2_600_000, 0.1
	r := rand.New(rand.NewPCG(1, 2))
	classes := func(name string, levels int) *arrowio.Column {
		return arrowio.Integers(name, workload.Generate(rows, func(int) float64 { return float64(r.IntN(levels)) }))
	}
	columns := append(workload.Survey(1, rows, 2), classes("domain", 10))
	totals := "variable,level,total\n"
	for i, levels := range []int{26, 10, 4} {
		name := fmt.Sprint("margin", i+1)
		columns = append(columns, classes(name, levels))
		for level := range levels {
			totals += fmt.Sprintf("%s,%d,%d\n", name, level, population/levels)
		}
	}
	incomplete := columns[len(columns)-1].Values()
	for row := range incomplete {
		if r.Float64() < missing {
			incomplete[row] = math.NaN()
		}
	}
	if err := b.save(columns, "survey.parquet"); err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(b.dir, "totals.csv"), []byte(totals), 0o600); err != nil {
		return nil, err
	}
	impute := []string{
		"impute", "survey.parquet", "-o", "release", "--force", "--seed", "1", "--categorical", "margin3",
		"--model", "normal ~ x1 + x2", "--model", "margin3 ~ x1", "--calibrate", "totals.csv", "--calibrate-method", "raking",
	}
	if _, _, err := b.execute(b.mi, slices.Concat(impute, designFlags)...); err != nil {
		return nil, err
	}
	if err := b.copyForR(columns); err != nil {
		return nil, err
	}
	output, ours, err := b.timeMi(5, "analyze", "release", "mean(normal)", "--by", "domain", "--format", "json")
	if err != nil {
		return nil, err
	}
	estimates, err := estimatesIn(output)
	if err != nil {
		return nil, err
	}
	var answers []float64
	for _, e := range estimates {
		answers = append(answers, e.Estimate, e.SE)
	}
	peer, err := b.timePeer("survey, mitools", "calibration.R")
	return []comparison{{"raking and domain means", ours.answering(answers...), []timing{peer}}}, err
}
