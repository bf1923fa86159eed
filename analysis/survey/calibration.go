package survey

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/calibration"
)

// calibrated is what calibration adds to a design. The design's own weights and replicates stay as they were
// sampled, since they decide its PSUs and degrees of freedom.
type calibrated struct {
	x          *calibration.Variables
	weights    []float64   // w
	replicates [][]float64 // each calibrated afresh
	weighted   int         // rows whose w is not zero
	// inverseRatios has d/w, for the sampling weights d, or 0 where w is.
	inverseRatios []float64
	// regression is weighted by d, over the rows whose w is not zero.
	regression func() *calibration.Normal
	// psuTotals is for the design as it was read, with its sampling fractions.
	psuTotals func() *psuTotals
}

func (d *Design) calibrate(ctx context.Context, table *arrowio.Table, spec Spec) error {
	totals := make([]calibration.Total, len(spec.Totals))
	for i, t := range spec.Totals {
		totals[i] = calibration.Total(t)
	}
	replicates := d.Replicates()
	x, err := calibration.New(table, totals, func(row int) bool {
		return d.weights[row] != 0 || slices.ContainsFunc(replicates, func(w []float64) bool { return w[row] != 0 })
	})
	if err != nil {
		return err
	}
	c := &calibrated{x: x, inverseRatios: make([]float64, len(d.weights))}
	if c.weights, err = x.Calibrate(ctx, d.weights, spec.calibrationMethod()); err != nil {
		return err
	}
	for r, base := range replicates {
		weights, err := x.Calibrate(ctx, base, spec.calibrationMethod())
		if err != nil {
			return fmt.Errorf("in replicate %d: %w", r+1, err)
		}
		c.replicates = append(c.replicates, weights)
	}
	used := make([]float64, len(d.weights))
	for row, weight := range c.weights {
		if weight != 0 {
			c.weighted++
			c.inverseRatios[row] = d.weights[row] / weight
			used[row] = d.weights[row]
		}
	}
	c.regression = sync.OnceValue(func() *calibration.Normal { return x.Regression(used) })
	c.psuTotals = sync.OnceValue(d.newPSUTotals)
	d.calibrated = c
	return nil
}

// Uncalibrated returns the design with the weights and replicates that it had before any calibration.
func (d *Design) Uncalibrated() *Design {
	if d.calibrated == nil {
		return d
	}
	plain := *d
	plain.calibrated = nil
	return &plain
}

// Residualize replaces each row's weighted influence zᵢ = wᵢuᵢ with what calibration leaves of it: wᵢ(uᵢ − xᵢ'B),
// where B is from the regression of u on the calibration variables, under the sampling weights (Deville and
// Särndal 1992). The variance of their total under the uncalibrated design is that of the estimate. It does
// nothing without calibration, or unless z has the design's rows.
func (d *Design) Residualize(z []float64) {
	c := d.calibrated
	if c == nil || len(z) != len(c.weights) {
		return
	}
	b := c.coefficients(z, d.layout().order)
	for row, weight := range c.weights {
		z[row] -= weight * calibration.Dot(c.x.Row(int32(row)), b)
	}
}

// coefficients returns B, for influence that is zero outside some rows.
func (c *calibrated) coefficients(z []float64, rows []int32) []float64 {
	b := make([]float64, c.x.Columns())
	for _, row := range rows {
		calibration.AddScaled(b, z[row]*c.inverseRatios[row], c.x.Row(row))
	}
	c.regression().Solve(b)
	return b
}
