package survey_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
)

// A row's influence on a total is its weighted value. With two PSUs in each stratum, the
// variance is the sum of their squared differences.
func ExampleDesign_Covariance() {
	table, err := arrowio.NewTable(arrowio.Integers("stratum", []float64{1, 1, 2, 2}))
	if err != nil {
		log.Fatal(err)
	}
	design, err := survey.New(context.Background(), table, survey.Spec{Strata: "stratum"})
	if err != nil {
		log.Fatal(err)
	}
	variance := design.Covariance([][]float64{{10, 13, 20, 24}}, survey.Domains{})[0].Matrix[0]
	fmt.Printf("variance %.0f on %d df\n", variance, design.DF())
	// Output: variance 25 on 2 df
}
