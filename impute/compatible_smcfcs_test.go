package impute

import (
	"math"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

func TestCompatibleAgreesWithSmcfcs(t *testing.T) {
	const m = 100
	for _, want := range check.Reference(t, "compatible.csv") {
		model := want.Text("model")
		e, err := formula.Parse(model)
		check.OK(t, err)
		table, err := frame.Subset(open(t, "covariates.csv"), e.Columns(), frame.Sequence(0, 400))
		check.OK(t, err)
		made := mustRun(t, table, Plan{M: m, Seed: 1, Defaults: DefaultsLinear, Compatible: []string{model}})
		result := pooledFrom(t, made, model)
		if got := uncongenial(result); got != "" {
			t.Error(got)
		}
		for j, got := range result.Estimates {
			within, between := want.Numbers("within")[j], want.Numbers("between")[j]
			both := 1.0/m + 1/want.Number("m")
			check.Within(t, model+" "+got.Term, got.Estimate, want.Numbers("estimate")[j], 3.5*math.Sqrt(between*both))
			// The error of B, and a little for that of Ū.
			check.Within(t, model+" "+got.Term+": variance", got.Variance.Total, within+(1+1.0/m)*between,
				3.5*between*math.Sqrt(2*both)+0.03*within)
		}
	}
}
