package chain

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/substantive"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/sampler"
)

// Chain is one imputation as it is being made.
type Chain struct {
	*target.Completion
	// States has one for each step of the schedule.
	States []State

	schedule *Schedule
	random   Streams
	sweeps   int // that have been started
	analyses map[*substantive.Model]analysisDraw
}

// State is what a chain knows of a variable, beside its values.
type State struct {
	*Step
	// Refits has the last fit of each group, unless the fits are shared.
	Refits []sampler.Summary
	// Trace is nil unless the variable was drawn in a chained schedule.
	Trace *release.Trace

	variantRefits [][]sampler.Summary
}

// NewChain returns a chain in which nothing is filled yet.
func (s *Schedule) NewChain(random Streams) (*Chain, error) {
	completion, err := s.set.NewCompletion(s.base)
	if err != nil {
		return nil, err
	}
	c := &Chain{Completion: completion, States: make([]State, len(s.Steps)), schedule: s, random: random}
	for i, step := range s.Steps {
		c.States[i].Step = step
	}
	return c, nil
}

// Run makes the imputation.
func (c *Chain) Run(ctx context.Context) error {
	if c.schedule.Chained {
		if err := c.start(ctx); err != nil {
			return err
		}
	}
	return c.Sweep(ctx, c.schedule.Sweeps, nil)
}

// Sweep visits every variable but those that are held, so many times over.
func (c *Chain) Sweep(ctx context.Context, sweeps int, held []string) error {
	for range sweeps {
		c.sweeps++
		for i := range c.States {
			if slices.Contains(held, c.States[i].Name) {
				continue
			}
			if err := c.visit(ctx, &c.States[i]); err != nil {
				return err
			}
		}
		if err := c.drawLeavers(ctx); err != nil {
			return err
		}
	}
	return nil
}

// start imputes each variable from the complete and the earlier ones alone. Random starting
// values would do for most, but near duplicates that are missing together would hold each other there.
func (c *Chain) start(ctx context.Context) error {
	for _, step := range c.schedule.Steps {
		var err error
		if step.Modelled() {
			err = c.draw(ctx, &State{Step: &Step{Model: step.start}})
		} else {
			err = c.Rederive(step.Target)
		}
		if err == nil && step.panelStart != nil {
			err = c.drawPanel(ctx, step.Target, step.panelStart, make([][]sampler.Summary, len(step.panelStart)))
		}
		if err != nil {
			return err
		}
	}
	return c.drawLeavers(ctx)
}

func (c *Chain) visit(ctx context.Context, s *State) error {
	if !s.Modelled() {
		return c.Rederive(s.Target)
	}
	if err := c.draw(ctx, s); err != nil || !c.schedule.Chained {
		return err
	}
	s.extendTrace(c.Of(s.Target))
	for _, derived := range s.derivatives { // So that the next model sees them fresh.
		if err := c.Rederive(derived); err != nil {
			return err
		}
	}
	return nil
}

// draw fills a variable anew, in each row from the model that serves it.
func (c *Chain) draw(ctx context.Context, s *State) error {
	if err := cmp.Or(ctx.Err(), c.ApplyUniverse(s.Target)); err != nil {
		return err
	}
	if s.InLargeSet { // Each model has curves of its own, and together they could outweigh the table.
		defer c.ForgetTerms()
	}
	if s.InPanel() {
		defer c.schedule.fitting.Done()
		return c.drawPanel(ctx, s.Target, s.Variants, s.panelRefits())
	}
	var err error
	switch {
	case len(s.Given) > 0:
		err = c.drawCompatibly(ctx, s)
	case s.Outcome != nil:
		err = c.drawGivenOutcome(ctx, s)
	default:
		err = c.drawFrom(ctx, s.Step, &s.Refits, s.mainRows)
	}
	if s.variantRefits == nil {
		s.variantRefits = make([][]sampler.Summary, len(s.Variants))
	}
	for k, variant := range s.Variants {
		rowsOf := func(rows []int32) []int32 {
			return slices.DeleteFunc(slices.Clone(rows), func(row int32) bool { return !variant.Serves[row] })
		}
		if err == nil {
			err = c.drawVariant(ctx, variant, &s.variantRefits[k], rowsOf)
		}
	}
	c.Changed(s.Target)
	if !s.Shared {
		c.schedule.fitting.Done()
	}
	return err
}

// mainRows leaves out the rows that a variant serves.
func (s *Step) mainRows(rows []int32) []int32 {
	if s.Variants == nil {
		return rows
	}
	return slices.DeleteFunc(slices.Clone(rows), func(row int32) bool {
		return slices.ContainsFunc(s.Variants, func(variant *model.Variant) bool { return variant.Serves[row] })
	})
}

// drawFrom fits a model to the current values, unless its fit is shared, and fills the rows that a
// function picks from each group's. A fit starts from the last, which it replaces in refits.
func (c *Chain) drawFrom(ctx context.Context, step *Step, refits *[]sampler.Summary, pick func([]int32) []int32) error {
	x := step.X
	if x == nil {
		built, err := step.Evaluate(ctx, c.Builder(), c.schedule.fitting.Threads)
		if err != nil {
			return err
		}
		x = &built
	}
	if *refits == nil && !step.Shared {
		*refits = make([]sampler.Summary, len(step.Groups))
	}
	cells := c.Of(step.Target)
	for k, g := range step.Groups {
		fit, err := c.fitGroup(ctx, step, k, *x, *refits)
		if err != nil {
			return err
		}
		if err := Fill(ctx, c.Table, step.Model, fit, *x, pick(cells.Applicable(g)), c.random, cells); err != nil {
			return err
		}
	}
	return nil
}

func (c *Chain) fitGroup(ctx context.Context, step *Step, group int, x sampler.Predictors, refits []sampler.Summary) (sampler.Fit, error) {
	if step.Shared {
		return step.Fits[group], nil
	}
	fitting := c.schedule.fitting
	options := sampler.Options{Threads: fitting.Threads, Approximate: true, Previous: refits[group]}
	fit, err := step.Fit(ctx, step.Groups[group], x, fitting.Resample, options)
	if err != nil {
		return nil, target.Within(c.Table, err)
	}
	refits[group] = fit.Summary()
	return fit, nil
}

// extendTrace records the mean and variance of the imputed values, from which mixing is judged.
func (s *State) extendTrace(cells *target.Cells) {
	n := len(cells.Filled)
	var mean, squares float64
	for _, row := range cells.Filled {
		mean += cells.Values[row] / float64(n)
	}
	for _, row := range cells.Filled {
		deviation := cells.Values[row] - mean
		squares += deviation * deviation
	}
	if s.Trace == nil {
		s.Trace = new(release.Trace)
	}
	s.Trace.Means = append(s.Trace.Means, mean)
	s.Trace.Variances = append(s.Trace.Variances, squares/float64(max(n-1, 1)))
}
