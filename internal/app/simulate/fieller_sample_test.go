package simulate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/impute"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestTheStudysDrawsAreThoseOfARelease(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, rate := range []float64{0, 0.05, 0.3, 0.7} {
		s, seed := drawFiellerSample(r), r.Uint64()
		y, missing := s.masked(rate)
		want, _, err := s.throughRelease(t.Context(), y, impute.Plan{M: 10, Seed: seed, Variables: yOnX})
		check.OK(t, err)
		_, model, err := s.throughRelease(t.Context(), y, impute.Plan{Kind: release.Mean, Variables: yOnX})
		check.OK(t, err)
		d, err := s.newDrawer(model, missing)
		check.OK(t, err)
		for i, got := range d.multiple(10, seed) {
			want := want.Imputations[i]
			if math.Abs(got.Value/want.Value-1) > 1e-10 || math.Abs(got.Variance/want.Variance-1) > 1e-10 {
				t.Errorf("%v missing, imputation %d: got %v, and a release gives %v", rate, i+1, got, want)
			}
		}
	}
}
