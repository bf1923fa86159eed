package job

import (
	"fmt"
	"math"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/internal/check"
)

func TestAWideTableThatIsIncompleteThroughoutIsRefusedAtOnce(t *testing.T) {
	columns := make([]*arrowio.Column, 7200)
	for i := range columns {
		columns[i] = arrowio.Floats(fmt.Sprint("v", i), []float64{0.5, 1.7, math.NaN(), 2.2, 3.9, float64(i) + 0.1})
	}
	table, err := arrowio.NewTable(columns...)
	check.OK(t, err)
	_, err = impute.Run(t.Context(), table, impute.Plan{M: 2}, impute.Options{})
	check.Error(t, err, "7200 variables among 7200 columns", "name the variables to impute")
}
