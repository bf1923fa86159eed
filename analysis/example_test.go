package analysis_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
)

func mustEstimate(path string, plan impute.Plan, request analysis.Request) []analysis.Estimate {
	ctx := context.Background()
	table, err := arrowio.Open(ctx, path)
	if err != nil {
		log.Panic(err)
	}
	defer table.Close()
	made, err := impute.Run(ctx, table, plan, impute.Options{})
	if err != nil {
		log.Panic(err)
	}
	result, err := analysis.OfRelease(ctx, made, analysis.Options{}, request)
	if err != nil {
		log.Panic(err)
	}
	return result.Estimates
}

// Blood-alcohol classes by age, laid out as Table 3 of Schafer and Schenker (2000): the
// percentage, its standard error, and the percent of its variance that is C1.
func ExampleOfRelease_bloodAlcohol() {
	plan := impute.Plan{Kind: release.Mean, Variables: []impute.Variable{{Name: "bac", Predictors: "age + night"}}}
	estimates := mustEstimate("../testdata/drivers.csv", plan, analysis.Request{Estimands: []string{"prop(bac)"}, By: []string{"age"}})
	fmt.Printf("%-5s%19s%19s%19s\n", "age", estimates[0].Term, estimates[1].Term, estimates[2].Term)
	for classes := range slices.Chunk(estimates, 3) {
		fmt.Printf("%-5s", classes[0].By[0].Value)
		for _, e := range classes {
			fmt.Printf("%8.1f (%.1f) %3.0f%%", 100*e.Estimate, 100*e.SE(), 100*e.Variance.C1/e.Variance.Total)
		}
		fmt.Println()
	}
	// Output:
	// age              bac0.00       bac0.01-0.09           bac0.10+
	// 16-20    69.4 (3.0)  47%     6.9 (1.7)  50%    23.7 (2.8)  47%
	// 21-29    54.7 (2.3)  46%    10.1 (1.4)  49%    35.1 (2.2)  46%
	// 30-39    56.6 (2.5)  46%    11.1 (1.6)  48%    32.3 (2.3)  45%
	// 40-64    66.3 (2.6)  46%     8.0 (1.5)  49%    25.8 (2.4)  47%
	// 65+      83.4 (2.9)  47%     6.1 (1.9)  49%    10.5 (2.3)  47%
}

// The census dual-system estimate, as one expression over two samples.
func ExampleOfRelease_dualSystem() {
	plan := impute.Plan{Kind: release.Mean, Design: survey.Spec{Weights: "weight", Strata: "stratum", PSU: "block"}, Variables: []impute.Variable{
		{Name: "matched", Universe: `sample == "P"`, Predictors: "renter"}, {Name: "erroneous", Universe: `sample == "E"`, Predictors: "renter"},
	}}
	e := mustEstimate("../testdata/pes.csv", plan, analysis.Request{Estimands: []string{
		`(1000000 - 12000) * (1 - mean(erroneous, where = sample == "E")) / mean(matched, where = sample == "P")`,
	}})[0]
	v := e.Variance
	fmt.Printf("%.0f people, SE %.0f: U %.1f%%, C1 %.1f%%, C2 %.1f%%\n", e.Estimate, e.SE(), 100*v.Within/v.Total, 100*v.C1/v.Total, 100*v.C2/v.Total)
	// Output: 1015711 people, SE 13810: U 73.7%, C1 24.1%, C2 2.2%
}
