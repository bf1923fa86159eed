package impute_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
)

// A table in memory is imputed and analyzed.
func Example() {
	ctx, missing := context.Background(), math.NaN()
	table, err := arrowio.NewTable(
		arrowio.Floats("age", []float64{23, 31, 38, 45, 52, 59, 64, 70}),
		arrowio.Floats("income", []float64{21, 30, missing, 41, 50, missing, 58, 66}),
	)
	if err != nil {
		log.Fatal(err)
	}
	made, err := impute.Run(ctx, table, impute.Plan{M: 20, Seed: 1}, impute.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := analysis.OfRelease(ctx, made, analysis.Options{}, analysis.Request{Estimands: []string{"mean(income)"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f (SE %.0f) by %s\n", result.Estimates[0].Estimate, result.Estimates[0].SE(), result.Rule)
	// Output: 45 (SE 6) by barnard-rubin
}
