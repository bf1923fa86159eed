package reml

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// Sandwich returns the coefficients of a fit that took the vᵢ as equal, with their covariance and the σ² of another fit,
// to the same rows and clusters, that did not. With W the first fit's covariance of the rows and V the other's, it is
//
//	Γ X'W⁻¹ V W⁻¹X Γ
//
// A row of W⁻¹X is (xᵢ − E(t))/σ², where E(t) is predicted as if x were the residuals.
func (f *Fit) Sandwich(ctx context.Context, truth *Fit, x *models.Matrix, observed []int32) (*models.Model, error) {
	p := len(f.Model.Terms)
	middle := mat.NewSymDense(p, nil)
	sums := make([]float64, len(f.nest.precisions)*p) // of the rows, by cluster
	err := f.eachWhitenedRow(ctx, x, observed, func(i int, row []float64) {
		middle.SymRankOne(middle, 1/truth.nest.weights[i], mat.NewVecDense(p, row))
		floats.Add(sums[int(f.nest.clusterOf[i])*p:][:p], row)
	})
	if err != nil {
		return nil, err
	}
	unshrunk := f.nest.At(make([]float64, len(f.Ratios)))
	for l, ratio := range slices.Backward(truth.Ratios) {
		addSquares(middle, ratio, sums)
		if l > 0 {
			sums = unshrunk.passUp(l, sums, p)
		}
	}

	var deviations [][]float64
	scale := math.Sqrt(truth.Model.Dispersion) / f.Model.Dispersion
	for whitened := range slices.Chunk(rootOf(middle, 0), p) {
		deviation := make([]float64, p)
		for j, row := range f.Model.Root {
			floats.AddScaled(deviation[:j+1], scale*whitened[j], row)
		}
		deviations = append(deviations, deviation)
	}
	model := *f.Model
	model.Dispersion = truth.Model.Dispersion
	model.Root = make([][]float64, p)
	for j := range p {
		model.Root[j] = make([]float64, j+1)
	}
	model.SetDeviations(deviations)
	return &model, nil
}

// eachWhitenedRow visits L(xᵢ − E(t)) for each observed row, where Γ = L'L.
func (f *Fit) eachWhitenedRow(
	ctx context.Context, x *models.Matrix, observed []int32, visit func(i int, row []float64),
) error {
	const block = 1024
	on := func(rows []int32) (*models.Predictor, error) {
		selected, err := x.Select(rows)
		if err != nil {
			return nil, err
		}
		return f.Model.On(selected)
	}
	whole, err := on(observed)
	if err != nil {
		return err
	}
	sums, err := f.nest.PredictorSums(ctx, whole, 1)
	if err != nil {
		return err
	}
	predicted := f.nest.At(f.Ratios).MeansOfColumns(sums)
	ones, apart := slices.Repeat([]float64{1}, block), frame.Sequence(0, block)
	for first := 0; first < len(observed); first += block {
		size := min(block, len(observed)-first)
		predictor, err := on(observed[first:][:size])
		if err != nil {
			return err
		}
		// With each row a group of its own, the sums are the rows.
		rows, err := predictor.Gradients(ctx, [][]float64{ones[:size]}, apart[:size], size, models.Options{Threads: 1})
		if err != nil {
			return err
		}
		for i, row := range rows {
			floats.Sub(row, predicted[int(f.nest.clusterOf[first+i])*len(row):][:len(row)])
			visit(first+i, predictor.Whiten(row))
		}
	}
	return nil
}
