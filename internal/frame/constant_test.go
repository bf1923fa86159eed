package frame

import (
	"math"
	"slices"
	"testing"
)

func TestWithConstantMatchesTheGeneralLoop(t *testing.T) {
	values := []float64{0, math.Copysign(0, -1), 0.1, -2.7, 1e200, math.Inf(1), math.Inf(-1), math.NaN(), undefined}
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	operations := map[string]func(a, b float64) float64{
		"+": arithmetic["+"], "-": arithmetic["-"], "/": arithmetic["/"], "^": arithmetic["^"], "pmax": ofTwoNumbers["pmax"],
	}
	for name, f := range operations {
		for _, constant := range []float64{0, 2, -0.3, math.Inf(1), math.NaN()} {
			got, want := withConstant(name, values, []float64{constant}), zip(values, []float64{constant}, strict(f))
			if (got != nil || constant == 2) && !slices.EqualFunc(got, want, sameBits) {
				t.Errorf("%s %v: got %v, want %v", name, constant, got, want)
			}
		}
	}
}
