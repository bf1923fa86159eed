package chain

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/frame"
)

// The range of sweeps that SettleSweeps chooses from. Fewer than the least would give no R-hat.
const (
	fewestSweeps = 5
	mostSweeps   = 50
)

// SettleSweeps sets Sweeps to five times the lag at which a chain has forgotten where it was.
//
// Two pilot chains run side by side. A variable is forgotten once its cells are as far from their
// earlier values as from those of the other chain. The pilots have their own random streams, so the
// number depends on the data and the plan alone, and any one imputation can be made by itself.
func (s *Schedule) SettleSweeps(ctx context.Context) (err error) {
	var pilots [2]*Chain
	var earlier [2][][]float64
	err = parallel.For(ctx, s.fitting.Threads, len(pilots), func(_, i int) (err error) {
		if pilots[i], err = s.NewChain(Streams{Values: rng.New(0, rng.Pilot, 2+i)}); err != nil {
			return err
		}
		if err := pilots[i].start(ctx); err != nil {
			return err
		}
		err = pilots[i].Sweep(ctx, 1, nil)
		earlier[i] = pilots[i].openValues()
		return err
	})
	if err != nil {
		return err
	}
	s.Sweeps = mostSweeps
	slow := frame.Sequence(0, len(s.Steps))
	for lag, last := 1, 0; err == nil && fewestSweeps*lag < mostSweeps; lag, last = 2*lag, lag {
		err = parallel.For(ctx, s.fitting.Threads, len(pilots), func(_, i int) error { return pilots[i].Sweep(ctx, lag-last, nil) })
		later := [2][][]float64{pilots[0].openValues(), pilots[1].openValues()}
		slow = slices.DeleteFunc(slow, func(i int32) bool { return !s.remembers(int(i), earlier, later) })
		if len(slow) == 0 {
			s.Sweeps = min(max(fewestSweeps*lag, s.sweepsForParameters()), mostSweeps)
			break
		}
	}
	return err
}

// openValues returns each variable's values in its open rows.
func (c *Chain) openValues() [][]float64 {
	values := make([][]float64, len(c.States))
	for i, s := range c.States {
		if s.Modelled() {
			values[i] = frame.Gather(c.Of(s.Target).Values, s.Open)
		}
	}
	return values
}

// remembers reports whether the i-th variable's autocorrelation between two times is clearly above a fifth.
func (s *Schedule) remembers(i int, earlier, later [2][][]float64) bool {
	const mostMemory = 0.2
	step := s.Steps[i]
	apart := func(a, b []float64) float64 { return distance(a, b, step.Spec.Categorical) }
	within := apart(earlier[0][i], later[0][i]) + apart(earlier[1][i], later[1][i])
	between := apart(earlier[0][i], later[1][i]) + apart(earlier[1][i], later[0][i])
	ratio := within/between + 2/math.Sqrt(float64(len(step.Open))) // Its noise counts in its favour.
	if !step.Spec.Categorical {                                    // The gap between two normal values goes with √(1 − ρ).
		ratio *= ratio
	}
	return 1-ratio > mostMemory
}

// distance counts the classes that differ, or adds up the gaps between numbers.
func distance(a, b []float64, classes bool) (sum float64) {
	for i := range a {
		gap := math.Abs(a[i] - b[i])
		if classes {
			gap = min(gap, 1)
		}
		if !math.IsNaN(gap) {
			sum += gap
		}
	}
	return sum
}

// sweepsForParameters allows for what cells barely show: a model that is fitted to imputed values
// remembers its last parameters, by about the share of its rows that were imputed (Schafer 1997,
// section 3.5). That memory is to fall to a thousandth.
func (s *Schedule) sweepsForParameters() int {
	sweeps := 0
	for _, step := range s.Steps {
		share := float64(len(step.Open)) / float64(len(step.Open)+len(step.Observed))
		switch {
		case step.FollowsOutcome():
			share = (1 + share) / 2 // The missing rows are often those that tell most of a curve.
		case step.Modelled():
			share = min(share, 0.5) // Its own model is fitted to observed values alone.
		default:
			continue
		}
		sweeps = max(sweeps, int(math.Ceil(math.Log(1e-3)/math.Log(share))))
	}
	return sweeps
}
