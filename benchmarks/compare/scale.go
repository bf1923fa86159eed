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

// wide imputes five of 300 columns, with 1,000,000 rows and m = 20. It is to be judged
// against copying the files and imputing the ten columns that the models use.
func wide(b *bench) (comparisons []comparison, err error) {
	const rows = 1_000_000
	r := rand.New(rand.NewPCG(1, 1))
	columns, flags := workload.Survey(1, rows, 5)[3:8], []string{"--force", "--seed", "1", "-o", "release"}
	for j := range 5 {
		columns = append(columns, arrowio.Floats(fmt.Sprint("y", j), workload.Generate(rows, func(row int) float64 {
			if r.Float64() < 0.2 {
				return math.NaN()
			}
			return columns[j].Values()[row] + r.NormFloat64()
		})))
		flags = append(flags, "--model", fmt.Sprint("y", j, " ~ ", workload.Predictors(5)))
	}
	if err := b.save(columns, "narrow.parquet"); err != nil {
		return nil, err
	}
	for len(columns) < 300 {
		answers := workload.Generate(rows, func(int) float64 { return float64(r.IntN(5)) })
		columns = append(columns, arrowio.Categories(fmt.Sprint("q", len(columns)), answers, []string{"a", "b", "c", "d", "e"}, false))
	}
	if err := b.save(columns, "wide.parquet"); err != nil {
		return nil, err
	}
	for _, run := range [][]string{{"10 columns", "narrow.parquet"}, {"300 columns, compact", "wide.parquet", "--compact"}, {"300 columns, m = 5", "wide.parquet", "-m", "5"}, {"300 columns", "wide.parquet"}} {
		_, ours, err := b.timeMi(3, slices.Concat([]string{"impute"}, run[1:], flags)...)
		if comparisons = append(comparisons, comparison{task: run[0], ours: ours}); err != nil {
			return nil, err
		}
	}
	_, copying, err := b.execute("sh", "-c", "cp -r --reflink=never release copy && sync copy/*")
	return append(comparisons, comparison{task: "cp and sync of those files", ours: copying}), err
}

// manyVariables imputes each of 200 variables under the defaults. Its 100,000 rows are 160 MB of data.
func manyVariables(b *bench) ([]comparison, error) {
	const variables, missing = 200, 0.1
	rows := b.size * 100_000
	r := rand.New(rand.NewPCG(1, 1))
	common := workload.Generate(rows, func(int) float64 { return r.NormFloat64() })
	columns := make([]*arrowio.Column, variables)
	for j := range columns {
		columns[j] = arrowio.Floats(fmt.Sprint("y", j), workload.Generate(rows, func(row int) float64 {
			if r.Float64() < missing {
				return math.NaN()
			}
			return 0.6*common[row] + 0.8*r.NormFloat64()
		}))
	}
	if err := b.save(columns, "many.parquet"); err != nil {
		return nil, err
	}
	_, ours, err := b.timeMi(1, "impute", "many.parquet", "-o", "release", "-m", "2", "--iterations", "2", "--seed", "1")
	return []comparison{{task: fmt.Sprintf("200 variables, %d MB of data", rows*variables*8/1e6), ours: ours}}, err
}

// census streams a directory of 5 and then 50 files of 1,000,000 rows × 10.
func census(b *bench) (comparisons []comparison, err error) {
	if err := os.Mkdir(filepath.Join(b.dir, "census"), 0o700); err != nil {
		return nil, err
	}
	for files := 1; files <= 50; files++ {
		if err := b.save(workload.Survey(uint64(files), 1_000_000, 5), fmt.Sprintf("census/%02d.parquet", files)); err != nil {
			return nil, err
		}
		if files != 5 && files != 50 {
			continue
		}
		for _, run := range [][]string{{"normal", "--kind=mean"}, {"logistic", "-m=2"}} {
			ours, err := b.imputeAndAnalyze(1, "census", run[0], 5, run[1])
			if comparisons = append(comparisons, comparison{task: fmt.Sprint(files, " million rows, ", run[0], " ", run[1]), ours: ours}); err != nil {
				return nil, err
			}
		}
	}
	return comparisons, nil
}
