package chain

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/sampler"
)

// drawPanel fills a variable of a panel, one place in the series after another. refits has each variant's last fits.
func (c *Chain) drawPanel(ctx context.Context, t *target.Target, variants []*model.Variant, refits [][]sampler.Summary) error {
	c.Changed(t) // Its universe may have moved.
	for k, variant := range variants {
		if refits[k] == nil {
			refits[k] = make([]sampler.Summary, len(variant.Groups))
		}
		for group := range variant.Groups {
			if err := c.drawPasses(ctx, c.Of(t), variant, group, refits[k]); err != nil {
				return err
			}
		}
	}
	return nil
}

// drawPasses fits a group's model once, and fills its rows a pass at a time, each given the last. All
// the passes have the same parameters: with their own, the errors of a run would cancel where they should add up.
func (c *Chain) drawPasses(ctx context.Context, cells *target.Cells, variant *model.Variant, group int, refits []sampler.Summary) error {
	isWanted := make([]bool, len(cells.Values))
	for _, row := range variant.Groups[group].Open {
		_, isWanted[row] = slices.BinarySearch(cells.Filled, row)
	}
	seed := c.random.Values.Uint64()
	var fit sampler.Fit
	for _, pass := range variant.Passes {
		rows := slices.DeleteFunc(slices.Clone(pass), func(row int32) bool { return !isWanted[row] })
		if len(rows) == 0 {
			continue
		}
		x, err := variant.Evaluate(ctx, c.Builder(), c.schedule.fitting.Threads)
		if err == nil && fit == nil {
			fit, err = c.fitGroup(ctx, &Step{Model: variant.Model}, group, x, refits)
		}
		if err != nil {
			return err
		}
		random := Streams{Values: c.random.Values, Parameters: rand.New(rand.NewPCG(seed, 0))}
		if err := Fill(ctx, c.Table, variant.Model, fit, x, rows, random, cells); err != nil {
			return err
		}
		c.Changed(cells.Target)
	}
	return nil
}
