package sampler

import (
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

func TestBatchesGiveWhatSingleDrawsDoAndNoValueTwice(t *testing.T) {
	const recipients = 2*batchRows + 5
	r := rand.New(rand.NewPCG(1, 1))
	x := generate(manyDonors+recipients, func(int) float64 { return r.NormFloat64() })
	y := generate(len(x), func(i int) float64 { return x[i] + r.ExpFloat64() })
	matrix, err := models.NewMatrix(len(x), models.Intercept(), models.Term{Names: []string{"x"}, Values: x})
	check.OK(t, err)
	data := Data{Predictors: Predictors{Matrix: matrix}, Y: y, Rows: frame.Sequence(0, len(x))[:manyDonors]}
	fit, err := New(t.Context(), Spec{Family: Flexible}, data, Options{})
	check.OK(t, err)
	d, err := fit.(*flexible).draw(t.Context(), data.Predictors, frame.Sequence(0, len(x))[manyDonors:], r)
	check.OK(t, err)
	if d.batch == nil {
		t.Fatal("the values are not drawn in batches")
	}
	batched, single := rand.New(rand.NewPCG(2, 2)), rand.New(rand.NewPCG(2, 2))
	for i := range recipients {
		check.Within(t, "a first draw", d.nextValue(i, batched), d.value(i, single), 0)
	}
	for _, i := range []int{recipients - 1, recipients - 1, recipients - 2, 0} {
		check.Within(t, "a further draw", d.nextValue(i, batched), d.value(i, single), 0)
	}
}
