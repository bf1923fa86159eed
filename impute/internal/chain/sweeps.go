package chain

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/rng"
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
func (s *Schedule) SettleSweeps(ctx context.Context) error {
	var pilots [2]*Paused
	atOnce := memory.ChainsAtOnce(s.fitting.Threads, len(pilots), s.set.Large)
	advance := func(sweeps int) (drawn [2]target.Snapshot, err error) {
		err = parallel.For(ctx, atOnce, len(pilots), func(_, i int) (err error) {
			if pilots[i], err = s.advancePilot(ctx, pilots[i], i, sweeps); err == nil {
				drawn[i] = pilots[i].drawn
			}
			return err
		})
		return drawn, err
	}
	earlier, err := advance(1)
	if err != nil {
		return err
	}
	s.Sweeps = mostSweeps
	slow := slices.DeleteFunc(slices.Clone(s.Steps), func(step *Step) bool { return !step.Modelled() })
	for lag, last := 1, 0; fewestSweeps*lag < mostSweeps; lag, last = 2*lag, lag {
		later, err := advance(lag - last)
		if err != nil {
			return err
		}
		slow = slices.DeleteFunc(slow, func(step *Step) bool { return !step.remembers(earlier, later) })
		if len(slow) == 0 {
			s.Sweeps = min(max(fewestSweeps*lag, s.sweepsForParameters()), mostSweeps)
			break
		}
	}
	return nil
}

// advancePilot takes the i-th pilot some sweeps further, from its start if it is nil.
func (s *Schedule) advancePilot(ctx context.Context, pilot *Paused, i, sweeps int) (_ *Paused, err error) {
	var c *Chain
	if pilot != nil {
		c, err = pilot.resume()
	} else if c, err = s.NewChain(Streams{Values: rng.New(0, rng.Pilot, 2+i)}); err == nil {
		err = c.start(ctx)
	}
	if err != nil {
		return nil, err
	}
	if err := c.Sweep(ctx, sweeps, nil); err != nil {
		return nil, err
	}
	return c.Pause(), nil
}

// remembers reports whether the variable's autocorrelation between two times is clearly above a fifth.
func (s *Step) remembers(earlier, later [2]target.Snapshot) bool {
	const mostMemory = 0.2
	apart := func(a, b target.Snapshot) float64 {
		return distance(a.OpenValues(s.Target), b.OpenValues(s.Target), s.Spec.Categorical)
	}
	within := apart(earlier[0], later[0]) + apart(earlier[1], later[1])
	between := apart(earlier[0], later[1]) + apart(earlier[1], later[0])
	ratio := within/between + 2/math.Sqrt(float64(len(s.Open))) // Its noise counts in its favour.
	if !s.Spec.Categorical {                                    // The gap between two normal values goes with √(1 − ρ).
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
