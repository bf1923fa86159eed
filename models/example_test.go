package models_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mi/mi/models"
)

func ExampleFit() {
	x, err := models.NewMatrix(4, models.Intercept(), models.Term{Names: []string{"dose"}, Values: []float64{0, 1, 2, 3}})
	if err != nil {
		log.Fatal(err)
	}
	fit, err := models.Fit(context.Background(), models.Normal, x, []float64{1, 2, 6, 7}, models.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.2f, variance %.2f\n", fit.Terms[1], fit.Coefficients[1], fit.Covariance()[1][1])
	// Output: dose 2.20, variance 0.18
}
