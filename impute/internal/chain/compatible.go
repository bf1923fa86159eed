package chain

import (
	"context"
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/substantive"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// analysisDraw is a chain's draw of an analysis model's parameters.
type analysisDraw struct {
	*substantive.Drawn
	sweep int // in which it was made
}

// drawCompatibly draws a covariate from its model times the likelihoods of the analysis models.
func (c *Chain) drawCompatibly(ctx context.Context, s *State) error {
	cells := c.Of(s.Target)
	var likelihoods sampler.Likelihoods
	for _, analysis := range s.Given {
		drawn, err := c.parametersOf(ctx, analysis)
		if err != nil {
			return target.Within(c.Table, err)
		}
		likelihood, err := drawn.Likelihood(ctx, c.Completion, s.Target, cells.Filled, c.random.Values)
		if err != nil {
			return err
		}
		likelihoods = append(likelihoods, likelihood)
	}
	if s.Refits == nil {
		s.Refits = make([]sampler.Summary, 1)
	}
	if s.Sharing != nil {
		return c.drawForClusters(ctx, s, likelihoods)
	}
	sample, err := c.weighted(ctx, s.Model, likelihoods, cells.Filled, cells.Filled, &s.Refits[0])
	if err != nil {
		return err
	}
	return fillFrom(c.Table, s.Model, sample, cells.Filled, cells)
}

// drawForClusters is for a covariate that a cluster shares, on which the outcomes of all its rows bear.
func (c *Chain) drawForClusters(ctx context.Context, s *State, likelihoods sampler.Likelihoods) error {
	cells := c.Of(s.Target)
	var firsts []int32
	var members [][]int32
	places := map[int32]int{} // of each cluster among those
	for i, row := range cells.Filled {
		cluster := s.Sharing.Codes[row]
		if !math.IsNaN(s.Sharing.Given[cluster]) {
			continue
		}
		if _, seen := places[cluster]; !seen {
			places[cluster] = len(firsts)
			firsts = append(firsts, row)
			members = append(members, nil)
		}
		members[places[cluster]] = append(members[places[cluster]], int32(i))
	}
	sample, err := c.weighted(ctx, s.Model, sampler.Likelihoods{likelihoods.OfGroups(members)}, firsts, firsts, &s.Refits[0])
	if err != nil {
		return err
	}
	return fillFrom(c.Table, s.Model, func(i int, lower, upper float64) (float64, bool) {
		return sample(places[s.Sharing.Codes[cells.Filled[i]]], lower, upper)
	}, cells.Filled, cells)
}

// parametersOf draws them once in a sweep, before any covariate has changed.
func (c *Chain) parametersOf(ctx context.Context, analysis *substantive.Model) (_ *substantive.Drawn, err error) {
	last := c.analyses[analysis]
	if last.Drawn != nil && last.sweep == c.sweeps {
		return last.Drawn, nil
	}
	drawn, err := analysis.Draw(ctx, c.Completion, last.Drawn, c.random.Values, c.schedule.fitting.Threads)
	if c.analyses == nil {
		c.analyses = map[*substantive.Model]analysisDraw{}
	}
	c.analyses[analysis] = analysisDraw{drawn, c.sweeps}
	return drawn, err
}

// drawGivenOutcome is for the outcome that the defaults found.
func (c *Chain) drawGivenOutcome(ctx context.Context, s *State) error {
	cells := c.Of(s.Target)
	rows, fitted := s.mainRows(cells.Filled), slices.Concat(s.Observed, c.counted(cells, cells.Filled))
	likelihood, err := s.Outcome.Likelihood(ctx, c.Table, c.Builder(), fitted, rows, c.random.Values, c.schedule.fitting.Threads)
	if err != nil {
		return target.Error(c.Table, fault.CannotFit, "", "the model for %q: %w", s.Name, err)
	}
	sample, err := c.weighted(ctx, s.Outcome.Proposal, sampler.Likelihoods{likelihood}, cells.Filled, rows, new(sampler.Summary))
	if err != nil {
		return err
	}
	return fillFrom(c.Table, s.Model, sample, rows, cells)
}

// counted returns those of some imputed rows that have weight, and hold a draw.
func (c *Chain) counted(cells *target.Cells, rows []int32) []int32 {
	return slices.DeleteFunc(slices.Clone(rows), func(row int32) bool {
		return c.schedule.set.Weights[row] == 0 || math.IsNaN(cells.Values[row]) // The latter has only now come to apply.
	})
}

// weighted returns the sampler of some rows under a model times likelihoods. The model is fitted to the
// imputed rows too, starting from its last fit, which it replaces.
func (c *Chain) weighted(ctx context.Context, m *model.Model, likelihoods sampler.Likelihoods, imputed, rows []int32,
	last *sampler.Summary,
) (sampler.Sampler, error) {
	cells, threads := c.Of(m.Target), c.schedule.fitting.Threads
	x, err := m.Evaluate(ctx, c.Builder(), threads)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	options := sampler.Options{Threads: threads, Approximate: true, Previous: *last}
	fit, err := m.FitToDraws(ctx, x, cells.Values, c.counted(cells, imputed), options)
	var sample sampler.Sampler
	if err == nil {
		*last = fit.Summary()
		sample, err = sampler.Enumerate(ctx, fit, x, rows, likelihoods, c.random.Values)
	}
	if err == nil && sample == nil {
		if sample, err = fit.Draw(ctx, x, rows, c.random.Values); err == nil {
			sample, err = c.reject(m, sample, likelihoods, rows)
		}
	}
	if err != nil {
		return nil, target.Error(c.Table, fault.CannotFit, "", "the model for %q: %w", m.Name, err)
	}
	return sample, nil
}

// reject draws all the rows at once, within their bounds, since a likelihood is quickest that way.
// Its sampler hands out those draws, and makes another for a row that is asked for again.
func (c *Chain) reject(m *model.Model, propose sampler.Sampler, likelihoods sampler.Likelihoods, rows []int32) (sampler.Sampler, error) {
	d, err := newDrawer(c.Table, m, propose, rows)
	if err != nil {
		return nil, err
	}
	floor := m.Floor()
	rejection := sampler.Rejection{Propose: d.draw, Likelihoods: likelihoods, Random: c.random.Values}
	rejection.Limits = func(i int) (float64, float64) {
		lower, upper := d.bounds.At(rows[i])
		return max(lower, d.least, floor), min(upper, d.greatest)
	}
	values := frame.Gather(c.Of(m.Target).Values, rows)
	for i, value := range values {
		if lower, upper := d.bounds.At(rows[i]); value < lower || value > upper { // They have moved.
			values[i] = math.NaN()
		}
	}
	if err := rejection.Draw(frame.Sequence(0, len(rows)), values); err != nil {
		return nil, err
	}
	taken := make([]bool, len(rows))
	return func(i int, _, _ float64) (float64, bool) {
		if taken[i] {
			values[i] = math.NaN()
			if rejection.Draw([]int32{int32(i)}, values[i:i+1]) != nil {
				return 0, false
			}
		}
		taken[i] = true
		return values[i], !math.IsNaN(values[i])
	}, nil
}
