package impute_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

// couplesOverWaves has two people to a household and three waves of each. The column unit is id under another name.
func couplesOverWaves(t *testing.T) *arrowio.Table {
	t.Helper()
	r := rand.New(rand.NewPCG(1, 1))
	var hh, id, wave, x, y []float64
	for person := range 200 {
		level := r.NormFloat64()
		for w := range 3 {
			hh = append(hh, float64(person/2))
			id = append(id, float64(person))
			wave = append(wave, float64(w))
			x = append(x, r.NormFloat64())
			y = append(y, level+r.NormFloat64())
		}
	}
	for row := 0; row < len(y); row += 7 {
		y[row] = math.NaN()
	}
	table, err := arrowio.NewTable(arrowio.Integers("hh", hh), arrowio.Integers("id", id), arrowio.Integers("unit", id),
		arrowio.Integers("wave", wave), arrowio.Floats("x", x), arrowio.Floats("y", y))
	check.OK(t, err)
	return table
}

func TestUndeclaredClustersAreNamedWithTheirFlags(t *testing.T) {
	for _, c := range []struct {
		plan impute.Plan
		want string
	}{
		{impute.Plan{}, "--cluster hh,id --time wave"},
		{impute.Plan{Exclude: []string{"hh", "id"}}, "--cluster hh,id --time wave"},
		{impute.Plan{Cluster: []string{"id"}}, "--cluster hh,id --time wave"},
		{impute.Plan{Cluster: []string{"hh"}}, "--cluster hh,id --time wave"},
		{impute.Plan{Design: survey.Spec{PSU: "hh"}}, "--cluster id --time wave"},
		{impute.Plan{Design: survey.Spec{Strata: "hh"}}, "--cluster id --time wave"},
		{impute.Plan{Cluster: []string{"hh", "id"}}, ""},
		{impute.Plan{Cluster: []string{"hh", "unit"}}, ""},
		{impute.Plan{Design: survey.Spec{PSU: "id"}}, ""},
		{impute.Plan{Kind: release.Partial, Replace: []string{"y"}}, "--cluster hh,id --time wave"},
		{impute.Plan{Kind: release.Full, Exclude: []string{"hh", "id", "unit"}}, "--psu hh"},
		{impute.Plan{Kind: release.Plugin}, "--psu hh"},
		{impute.Plan{Kind: release.Plugin, Design: survey.Spec{PSU: "hh"}}, ""},
	} {
		c.plan.M = 2
		c.plan.Variables = []impute.Variable{{Name: "y", Family: impute.Normal, Predictors: "x"}}
		got := ""
		for _, w := range made(t, couplesOverWaves(t), c.plan).Manifest.Warnings {
			if w.Code == "possible-cluster" {
				_, got, _ = strings.Cut(w.Message, ", use ")
			}
		}
		if got != c.want {
			t.Errorf("%+v: got %q, want %q", c.plan, got, c.want)
		}
	}
}
