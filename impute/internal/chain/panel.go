package chain

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/sampler"
)

// seriesDraw is one group's model for one place in a panel's series, for the length of a sweep. It is fitted
// once, and all its passes have the same parameters: with their own, the errors of a run would cancel
// where they should add up.
type seriesDraw struct {
	variant *model.Variant
	group   int
	refits  []sampler.Summary
	seed    uint64      // of the parameters
	fit     sampler.Fit // made on first use
}

// seriesDraws returns those of the variants that are for leavers, or of the others. refits has each variant's last fits.
func (c *Chain) seriesDraws(variants []*model.Variant, refits [][]sampler.Summary, ofLeavers bool) (draws []*seriesDraw) {
	for k, variant := range variants {
		if variant.ForLeavers() != ofLeavers {
			continue
		}
		if refits[k] == nil {
			refits[k] = make([]sampler.Summary, len(variant.Groups))
		}
		for group := range variant.Groups {
			draws = append(draws, &seriesDraw{variant: variant, group: group, refits: refits[k], seed: c.random.Values.Uint64()})
		}
	}
	return draws
}

// drawPanel fills a variable of a panel, one place in the series after another, but for the rows of leavers.
func (c *Chain) drawPanel(ctx context.Context, t *target.Target, variants []*model.Variant, refits [][]sampler.Summary) error {
	c.Changed(t) // Its universe may have moved.
	draws := c.seriesDraws(variants, refits, false)
	for len(draws) > 0 {
		variant := draws[0].variant
		for pass := range variant.Passes {
			if err := c.drawPass(ctx, t, draws[:len(variant.Groups)], pass); err != nil {
				return err
			}
		}
		draws = draws[len(variant.Groups):]
	}
	return nil
}

// drawLeavers fills the rows of units that have left a panel: every variable of one row, and then of the next.
func (c *Chain) drawLeavers(ctx context.Context) error {
	draws, passes := make([][]*seriesDraw, len(c.States)), 0
	for i := range c.States {
		if s := &c.States[i]; s.InPanel() {
			draws[i] = c.seriesDraws(s.Variants, s.panelRefits(), true)
		}
		for _, d := range draws[i] {
			passes = max(passes, len(d.variant.Passes))
		}
	}
	for pass := range passes {
		for i, s := range c.States {
			if draws[i] == nil {
				continue
			}
			if err := c.drawLeaversPass(ctx, s.Step, draws[i], pass); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Chain) drawLeaversPass(ctx context.Context, step *Step, draws []*seriesDraw, pass int) error {
	if step.Floating {
		if err := c.ApplyUniverse(step.Target); err != nil {
			return err
		}
		c.Changed(step.Target)
	}
	if err := c.drawPass(ctx, step.Target, draws, pass); err != nil {
		return err
	}
	for _, derived := range step.derivatives {
		if err := c.Rederive(derived); err != nil {
			return err
		}
	}
	return nil
}

func (s *State) panelRefits() [][]sampler.Summary {
	if s.variantRefits == nil {
		s.variantRefits = make([][]sampler.Summary, len(s.Variants))
	}
	return s.variantRefits
}

// drawPass fills the rows that some models have in one pass, given the passes before it.
func (c *Chain) drawPass(ctx context.Context, t *target.Target, draws []*seriesDraw, pass int) error {
	cells := c.Of(t)
	for _, d := range draws {
		rows := d.rows(cells, pass)
		if len(rows) == 0 {
			continue
		}
		x, err := d.variant.Evaluate(ctx, c.Builder(), c.schedule.fitting.Threads)
		if err == nil && d.fit == nil {
			d.fit, err = c.fitGroup(ctx, &Step{Model: d.variant.Model}, d.group, x, d.refits)
		}
		if err != nil {
			return err
		}
		random := Streams{Values: c.random.Values, Parameters: rand.New(rand.NewPCG(d.seed, 0))}
		if err := Fill(ctx, c.Table, d.variant.Model, d.fit, x, rows, random, cells); err != nil {
			return err
		}
		c.Changed(t)
	}
	return ctx.Err()
}

// rows returns those of a pass that are in the group, and apply.
func (d *seriesDraw) rows(cells *target.Cells, pass int) []int32 {
	if pass >= len(d.variant.Passes) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(d.variant.Passes[pass]), func(row int32) bool {
		_, inGroup := slices.BinarySearch(d.variant.Groups[d.group].Open, row)
		_, applies := slices.BinarySearch(cells.Filled, row)
		return !inGroup || !applies
	})
}
