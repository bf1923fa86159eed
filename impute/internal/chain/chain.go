package chain

import (
	"cmp"
	"context"
	"slices"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/sampler"
)

// Chain is one imputation as it is being made.
type Chain struct {
	*target.Completion
	// States has one for each step of the schedule.
	States []State

	schedule *Schedule
	random   Streams
}

// State is what a chain knows of a variable, beside its values.
type State struct {
	*Step
	// Refits has the last fit of each group, unless the fits are shared.
	Refits []sampler.Summary
	// Trace is nil unless the variable was drawn in a chained schedule.
	Trace *release.Trace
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

// Branch returns a chain that goes on from where this one is, with its own random streams and no traces.
func (c *Chain) Branch(random Streams) (*Chain, error) {
	branch, err := c.schedule.NewChain(random)
	if err != nil {
		return nil, err
	}
	branch.CopyFrom(c.Completion)
	for i, state := range c.States {
		branch.States[i].Refits = slices.Clone(state.Refits)
	}
	return branch, nil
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
		for i := range c.States {
			if slices.Contains(held, c.States[i].Name) {
				continue
			}
			if err := c.visit(ctx, &c.States[i]); err != nil {
				return err
			}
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
			unshared := State{Step: &Step{Model: step.Model}}
			err = c.draw(ctx, &unshared, step.startTerms)
		} else {
			err = c.Rederive(step.Target)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Chain) visit(ctx context.Context, s *State) error {
	if !s.Modelled() {
		return c.Rederive(s.Target)
	}
	if err := c.draw(ctx, s, s.Terms); err != nil || !c.schedule.Chained {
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

// draw fits the variable to these terms at their current values, unless its fit is shared, and fills it anew.
func (c *Chain) draw(ctx context.Context, s *State, terms formula.Terms) error {
	if err := cmp.Or(ctx.Err(), c.ApplyUniverse(s.Target)); err != nil {
		return err
	}
	x := s.X
	if x == nil {
		built, err := s.Evaluate(ctx, terms, c.Builder(), c.schedule.fitting.Threads)
		if err != nil {
			return err
		}
		x = &built
	}
	cells := c.Of(s.Target)
	for k, g := range s.Groups {
		fit, err := c.fitGroup(ctx, s, k, *x)
		if err != nil {
			return err
		}
		if err := Fill(ctx, c.Table, s.Model, fit, *x, cells.Applicable(g), c.random, cells.Values); err != nil {
			return err
		}
	}
	c.Changed(s.Target)
	if !s.Shared {
		c.schedule.fitting.Done()
	}
	return nil
}

// fitGroup starts from the group's fit in the last sweep.
func (c *Chain) fitGroup(ctx context.Context, s *State, group int, x sampler.Predictors) (sampler.Fit, error) {
	if s.Shared {
		return s.Fits[group], nil
	}
	if s.Refits == nil {
		s.Refits = make([]sampler.Summary, len(s.Groups))
	}
	fitting := c.schedule.fitting
	options := sampler.Options{Threads: fitting.Threads, Approximate: true, Previous: s.Refits[group]}
	fit, err := s.Fit(ctx, s.Groups[group], x, fitting.Resample, options)
	if err != nil {
		return nil, target.Within(c.Table, err)
	}
	s.Refits[group] = fit.Summary()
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
