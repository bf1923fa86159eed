package estimator

import (
	"math"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

// Weighted influence is wᵢ·∂Q̂/∂wᵢ. Every smooth estimand in the list is held to that, so a new one is too.
func TestInfluenceIsTheDerivativeByTheWeight(t *testing.T) {
	const rows, step = 60, 1e-4
	var x, y, group, weights, times, events []float64
	for i := range rows {
		angle := float64(i)
		x = append(x, 2+math.Sin(angle))
		y = append(y, float64(i*i%7%2))
		group = append(group, float64(i%2))
		times = append(times, float64(i*i%11))
		events = append(events, float64(min(i%3, 1)))
		weights = append(weights, 2+math.Cos(3*angle))
	}
	table, err := arrowio.NewTable(
		arrowio.Floats("x", x), arrowio.Floats("y", y), arrowio.Floats("class", y), arrowio.Floats("half", group),
		arrowio.Floats("g", events),
		arrowio.Floats("a", y), arrowio.Floats("b", events),
		arrowio.Floats("time", times), arrowio.Floats("event", events))
	check.OK(t, err)
	domains, err := NewDomains(table, []string{"half"}, nil)
	check.OK(t, err)
	s := &Sample{
		Table: table, Weights: weights, Domains: domains, Workspace: &NewWorkspaces(1, rows)[0],
		Needs: Needs{Reweighing: true, ExactDerivative: true},
	}
	for _, descriptor := range descriptors {
		e, err := Parse(descriptor.Usage)
		check.OK(t, err)
		if !descriptor.Smooth {
			continue
		}
		l, err := e.Linearize(t.Context(), s)
		check.OK(t, err)
		scaled := func(row int, factor float64) [][]float64 {
			other := slices.Clone(weights)
			other[row] *= factor
			values, err := l.Reweigh(t.Context(), other)
			check.OK(t, err)
			return values
		}
		for row := range rows {
			up, down := scaled(row, 1+step), scaled(row, 1-step)
			for d := range domains.Keys {
				for j, z := range l.InfluenceOn(d) {
					check.Within(t, e.Text, z[row], (up[j][d]-down[j][d])/(2*step), 1e-7)
				}
			}
		}
		if (l.Fits != nil) != descriptor.Regression {
			t.Errorf("%s has the fits %v", e.Text, l.Fits)
		}
	}
}

func TestTheDeltaMethodCarriesIndirectInfluence(t *testing.T) {
	rows := &Rows{Of: []int32{0, 1}, Count: 2}
	part := func(values, influence []float64, indirect float64) *Linear {
		add := func(d int, z []float64) { z[1-d] += indirect }
		return &Linear{Rows: rows, Terms: []Term{{Values: values, Influence: influence, Indirect: add}}}
	}
	product := func(_ int, at, gradient []float64) float64 {
		gradient[0], gradient[1] = at[1], at[0]
		return at[0] * at[1]
	}
	a := part([]float64{2, 3}, []float64{1, 4}, 10)
	b := part([]float64{5, 7}, []float64{6, 8}, 100)
	l := delta(&NewWorkspaces(1, 2)[0], "ab", product, a, b)
	for d, want := range [][]float64{{5*1 + 2*6, 5*10 + 2*100}, {7*10 + 3*100, 7*4 + 3*8}} {
		if got := l.InfluenceOn(d)[0]; !slices.Equal(got, want) {
			t.Errorf("domain %d: got %v, want %v", d, got, want)
		}
	}
}
