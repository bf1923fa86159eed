package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/benchmarks/internal/workload"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/models"
)

const predictors = 30

// means is a fit, conditional means and a linearized variance, on 1,000,000 rows.
func means(b *bench) (comparisons []comparison, err error) {
	if err := b.save(workload.Survey(1, b.size*1_000_000, predictors), "survey.parquet", "survey.bin"); err != nil {
		return nil, err
	}
	for _, family := range []string{"logistic", "normal"} {
		inMemory, err := b.timeChild(family)
		if err != nil {
			return nil, err
		}
		whole, err := b.imputeAndAnalyze(5, "survey.parquet", family, predictors, "--kind", "mean")
		if err != nil {
			return nil, err
		}
		peer, err := b.timePeer("R, with svymean", "means.R", family)
		if err != nil {
			return nil, err
		}
		numpy, err := b.timePeer("NumPy", "means.py", family)
		if err != nil {
			return nil, err
		}
		// R's variance has no corrections for the filling, so it gives only the mean and U.
		meanAndU := inMemory.answering(inMemory.answers[:2]...)
		comparisons = append(comparisons,
			comparison{family + ", in memory", meanAndU, []timing{peer}},
			comparison{family + ", in memory", inMemory, []timing{numpy}},
			comparison{family + ", whole commands", whole, []timing{peer}})
	}
	return comparisons, nil
}

// imputeAndAnalyze times both commands. The answers are the mean and its U.
func (b *bench) imputeAndAnalyze(runs int, input, family string, predictors int, flags ...string) (timing, error) {
	_, making, err := b.timeMi(runs, slices.Concat([]string{"impute", input, "-o", "release", "--force", "--model", family + " ~ " + workload.Predictors(predictors)}, designFlags, flags)...)
	if err != nil {
		return making, err
	}
	output, analyzing, err := b.timeMi(runs, "analyze", "release", "mean("+family+")", "--format", "json")
	if err != nil {
		return making, err
	}
	estimates, err := estimatesIn(output)
	if err != nil {
		return making, err
	}
	return making.then(analyzing).answering(estimates[0].Estimate, estimates[0].Variance.Within), nil
}

// answering allows for the tolerance at which glm stops.
func (t timing) answering(answers ...float64) timing {
	t.answers, t.tolerances = answers, nil
	for _, answer := range answers {
		t.tolerances = append(t.tolerances, 1e-6*math.Abs(answer))
	}
	return t
}

// crossProducts is X'X for 772,000 rows and 31 columns. mi's time includes packing the columns.
func crossProducts(b *bench) ([]comparison, error) {
	if err := b.save(workload.Survey(1, b.size*772_000, predictors), "survey.parquet", "survey.bin"); err != nil {
		return nil, err
	}
	ours, err := b.timeChild("cross-products")
	if err != nil {
		return nil, err
	}
	peer, err := b.timePeer("OpenBLAS dsyrk", "cross_products.R")
	return []comparison{{"cross-products", ours, []timing{peer}}}, err
}

const childFlag = "-in-memory"

// timeChild runs library calls in a process of their own, so that its peak memory is theirs.
func (b *bench) timeChild(task string) (timing, error) {
	self, err := os.Executable()
	if err != nil {
		return timing{}, err
	}
	t, err := b.timeItself("mi", self, childFlag, task)
	return t.answering(t.answers...), err
}

// child prints the median time of a task, and its answers.
func child(args []string) error {
	switch args[1] {
	case imputeTask:
		return imputeChild(args[2], args[3])
	case readTask:
		return readChild(args[2])
	}
	ctx := context.Background()
	table, err := arrowio.Open(ctx, "survey.parquet")
	if err == nil {
		err = table.Load(ctx, 0, table.Names()...)
	}
	task, seconds := fitAndLinearize, make([]float64, 21)
	if args[1] == "cross-products" {
		task = formCrossProducts
	}
	var answers []float64
	for i := 0; i < len(seconds) && err == nil; i++ {
		start := time.Now()
		answers, err = task(ctx, table, args[1])
		seconds[i] = time.Since(start).Seconds()
	}
	printTiming(seconds, answers)
	return err
}

// printTiming prints what timeItself reads: the median time, and the answers.
func printTiming(seconds, answers []float64) {
	slices.Sort(seconds)
	fmt.Println(seconds[len(seconds)/2])
	for _, answer := range answers {
		fmt.Println(answer)
	}
}

func fitAndLinearize(ctx context.Context, table *arrowio.Table, family string) (answers []float64, err error) {
	plan := impute.Plan{Kind: release.Mean, Design: workload.Design, Variables: []impute.Variable{{Name: family, Predictors: workload.Predictors(predictors)}}}
	made, err := impute.Run(ctx, table, plan, impute.Options{})
	if err != nil {
		return answers, err
	}
	result, err := analysis.OfRelease(ctx, made, analysis.Options{}, analysis.Request{Estimands: []string{"mean(" + family + ")"}})
	if err != nil {
		return answers, err
	}
	e := result.Estimates[0]
	return []float64{e.Estimate, e.Variance.Within, e.SE() * e.SE()}, nil
}

func formCrossProducts(ctx context.Context, table *arrowio.Table, _ string) (answers []float64, err error) {
	terms := []models.Term{models.Intercept()}
	for j := range predictors {
		column, err := table.Column(fmt.Sprint("x", j+1))
		if err != nil {
			return answers, err
		}
		terms = append(terms, models.Term{Names: []string{column.Name()}, Values: column.Values()})
	}
	x, err := models.NewMatrix(table.Rows(), terms...)
	if err != nil {
		return answers, err
	}
	p, err := x.CrossProducts(ctx, models.Options{})
	if err != nil {
		return answers, err
	}
	return []float64{p[1][1] - p[0][1]*p[0][1]/p[0][0], p[1][2] - p[0][1]*p[0][2]/p[0][0]}, nil
}
