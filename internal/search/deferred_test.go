package search

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

func TestDeferredRowsFollowTheWholeTableau(t *testing.T) {
	const inModel, predictors = 3, 12
	r := rand.New(rand.NewPCG(1, 1))
	common := normals(r)
	correlated := func() []float64 { return generate(func(i int) float64 { return common[i] + r.NormFloat64() }) }
	d := &design{columns: [][]float64{ones()}}
	for len(d.columns) < predictors-1 {
		d.columns = append(d.columns, correlated())
	}
	d.columns = append(d.columns, generate(func(i int) float64 { return d.columns[1][i] - d.columns[5][i] }))
	responses := [][]float64{correlated(), correlated()}
	plain := NewSpace(nil, rows)
	for _, s := range []*Space{plain, plain.Weighted(generate(func(int) float64 { return r.ExpFloat64() }))} {
		got, want := s.deferredTableau(d, inModel, responses), newTableau(s.productsWith(d, responses))
		got.toggle(sequence(0, inModel))
		want.toggle(sequence(0, inModel))
		kept := append(sequence(0, predictors), predictors+1)
		got, want = got.part(kept), want.part(kept)
		for _, k := range []int{5, 11, 8, 5, 4, 11, 8, 9, 5} { // In and out; 5 and 11 determine each other.
			if a, b := got.toggle([]int{k}), want.toggle([]int{k}); a != b {
				t.Fatalf("column %d: %d moved, want %d", k, a, b)
			}
			for i := range kept {
				for j := range kept {
					if i == j || got.cells[i] != nil || got.cells[j] != nil {
						check.Within(t, fmt.Sprint("cell ", i, j), got.at(i, j), want.cells[i][j], 1e-9)
					}
				}
			}
		}
	}
}

func TestAWideSearchChoosesAsTheWholeTableauDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	var predictors []*Predictor
	var candidates []Term
	for len(candidates) < manyCandidates {
		p := predictorOf(arrowio.Floats(fmt.Sprint("x", len(predictors)), normals(r)), false)
		predictors = append(predictors, p)
		for _, form := range p.curves {
			candidates = append(candidates, Term{form})
		}
	}
	a, b := predictors[0].Column.Values(), predictors[1].Column.Values()
	y := generate(func(i int) float64 { return a[i]*a[i] + 2*math.Sin(2*b[i]) + r.NormFloat64()/2 })
	s := NewSpace(predictors, rows)
	search := func(d *design) *Fit {
		f := &Fit{space: s, response: centred(Response{y}), columns: s.mains, room: 10}
		s.step([]*Fit{f}, d, len(candidates))
		return f
	}
	wide, whole := s.newDesign(s.mains, candidates), s.newDesign(s.mains, candidates)
	whole.groups = append(whole.groups, sequence(0, 11)) // It has no room to enter.
	if !wide.isWide() || whole.isWide() {
		t.Fatal("the searches do not take different routes")
	}
	got, want := search(wide), search(whole)
	if len(want.Terms) < 3 || !slices.EqualFunc(got.Terms, want.Terms, slices.Equal) {
		t.Fatalf("got %v, want %v", got.Terms, want.Terms)
	}
	for i, gain := range want.Gains {
		check.Near(t, "gain", got.Gains[i], gain, 1e-9)
	}
	for i, residual := range want.Residuals[0] {
		check.Within(t, "residual", got.Residuals[0][i], residual, 1e-9)
	}
}
