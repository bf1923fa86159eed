package profile

import (
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
)

func TestCodesOfFixedWidthFields(t *testing.T) {
	for _, c := range []struct {
		values []float64
		want   []string
	}{
		{[]float64{7.25, 31.5, 999.99}, []string{"999.99"}},
		{[]float64{0, 52000, 999999998, 999999999}, []string{"999999998", "999999999"}},
		{[]float64{12.5, 95.5, 99.9}, nil},
	} {
		if got := MissingCodes(arrowio.Floats("y", c.values)); !slices.Equal(got, c.want) {
			t.Errorf("%v: got %q, want %q", c.values, got, c.want)
		}
	}
}
