package arrowio_test

import (
	"context"
	"log"
	"math"
	"os"

	"github.com/mi/mi/arrowio"
)

func ExampleNewTable() {
	table, err := arrowio.NewTable(
		arrowio.Integers("age", []float64{34, math.NaN()}),
		arrowio.Categories("health", []float64{1, 0}, []string{"poor", "good"}, true),
	)
	if err == nil {
		err = table.Write(context.Background(), os.Stdout, arrowio.CSV)
	}
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// age,health
	// 34,good
	// ,poor
}
