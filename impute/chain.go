package impute

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/rng"
	"github.com/mi/mi/internal/sampler"
)

// chain makes one imputation by sequential regression (Raghunathan, Lepkowski,
// Van Hoewyk and Solenberger 2001).
type chain struct {
	*job
	r *rand.Rand
	// parameters, if set, is a separate stream for them, which a nest shares.
	parameters *rand.Rand
	states     []state        // one for each target
	current    *arrowio.Table // a view of the states, which change beneath it
	own        *frame.Builder
	log        warnings
}

type state struct {
	*target
	values    []float64
	filled    []int32 // the open rows that apply
	summaries []sampler.Summary
	trace     *release.Trace
}

// runChain is a release.Maker. Each imputation has its own random stream, so it is
// the same whichever others are made, and in whatever order.
func (j *job) runChain(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
	c, err := j.newChain(rng.New(j.plan.Seed, rng.Imputation, number))
	if err == nil && j.plan.Withhold {
		c.parameters = rng.New(j.plan.Seed, rng.Nest, (number-1)/j.plan.r()+1)
	}
	if err == nil {
		err = c.run(ctx)
	}
	if err != nil {
		return nil, release.Log{}, err
	}
	return c.finish(ctx, number)
}

func (c *chain) run(ctx context.Context) (err error) {
	if c.chained {
		err = c.start(ctx)
	}
	for iteration := 0; iteration < c.iterations && err == nil; iteration++ {
		for i := 0; i < len(c.states) && err == nil; i++ {
			err = c.visit(ctx, &c.states[i])
		}
	}
	return err
}

func (j *job) newChain(r *rand.Rand) (c *chain, err error) {
	c = &chain{job: j, r: r, states: make([]state, len(j.targets))}
	columns := make([]*arrowio.Column, 0, len(j.targets))
	for i, t := range j.targets {
		if c.states[i] = (state{target: t, values: t.column.Values(), filled: t.open}); t.uncertain() {
			c.states[i].values = slices.Clone(t.column.Values())
			columns = append(columns, t.column.WithValues(c.states[i].values))
		}
	}
	c.current, err = j.table.With(columns...)
	return c, err
}

func (c *chain) stateOf(t *target) *state {
	return &c.states[slices.IndexFunc(c.states, func(s state) bool { return s.target == t })]
}

// ownBuilder is made on first use, since many chains need none.
func (c *chain) ownBuilder() *frame.Builder {
	if c.own == nil {
		c.own = c.builder.Fork(c.current)
	}
	return c.own
}

func (c *chain) changed(s *state) {
	if c.own != nil {
		c.own.Forget(s.Name)
	}
}

// start imputes each variable from the complete and the earlier ones alone. Random
// starting values would do for most, but near duplicates that are missing together
// would hold each other there.
func (c *chain) start(ctx context.Context) error {
	for i := range c.states {
		s := &c.states[i]
		if !s.modelled() {
			if err := c.rederive(s); err != nil {
				return err
			}
			continue
		}
		first := *s.target
		first.terms, first.shared, first.x = s.startTerms, false, nil
		starting := state{target: &first, values: s.values, filled: s.filled}
		if err := c.draw(ctx, &starting); err != nil {
			return err
		}
	}
	return nil
}

// scramble fills every variable with its observed values, at random.
func (c *chain) scramble() error {
	for i := range c.states {
		s := &c.states[i]
		if err := errors.Join(c.applyUniverse(s), c.rederive(s)); err != nil {
			return err
		}
		for _, g := range s.groups {
			for _, row := range s.applicable(g) {
				s.values[row] = s.values[g.observed[c.r.IntN(len(g.observed))]]
			}
		}
	}
	return nil
}

// applyUniverse decides afresh which open rows apply, and makes the others null.
func (c *chain) applyUniverse(s *state) error {
	if !s.floating {
		return nil
	}
	holds, err := frame.EvalCondition(c.current, s.universe)
	if err != nil {
		return err
	}
	s.filled = make([]int32, 0, len(s.open))
	for _, row := range s.open {
		if holds[row] == 1 {
			s.filled = append(s.filled, row)
		} else {
			s.values[row] = math.NaN()
		}
	}
	return nil
}

// applicable returns the group's rows that are to be filled now.
func (s *state) applicable(g group) []int32 {
	if len(s.groups) == 1 {
		return s.filled
	}
	return slices.DeleteFunc(slices.Clone(g.open), func(row int32) bool {
		_, applies := slices.BinarySearch(s.filled, row)
		return !applies
	})
}

func (c *chain) rederive(s *state) error {
	if s.derive == nil || !s.uncertain() {
		return nil
	}
	defer c.changed(s)
	if err := c.applyUniverse(s); err != nil {
		return err
	}
	return s.compute(c.current, s.values, s.filled)
}

func (c *chain) visit(ctx context.Context, s *state) error {
	if !s.modelled() {
		return c.rederive(s)
	}
	if err := c.draw(ctx, s); err != nil || !c.chained {
		return err
	}
	s.extendTrace()
	for _, derived := range s.derivatives { // So that the next model sees them fresh.
		if err := c.rederive(c.stateOf(derived)); err != nil {
			return err
		}
	}
	return nil
}

// draw fits the variable's model to the current values, and fills it anew.
func (c *chain) draw(ctx context.Context, s *state) error {
	if err := cmp.Or(ctx.Err(), c.applyUniverse(s)); err != nil {
		return err
	}
	x := s.x
	if x == nil {
		built, err := c.predictorsOf(ctx, s.target, c.ownBuilder())
		if err != nil {
			return err
		}
		x = &built
	}
	for k, g := range s.groups {
		fit, err := c.refit(ctx, s, k, *x)
		if err == nil {
			err = c.fill(ctx, s, fit, *x, s.applicable(g))
		}
		if err != nil {
			return err
		}
	}
	if c.changed(s); !s.shared {
		c.step()
	}
	return nil
}

func (c *chain) refit(ctx context.Context, s *state, group int, x sampler.Predictors) (sampler.Fit, error) {
	if s.shared {
		return s.groups[group].fit, nil
	}
	if s.summaries == nil {
		s.summaries = make([]sampler.Summary, len(s.groups))
	}
	fit, err := c.fit(ctx, s.target, s.groups[group], x, sampler.Options{Threads: c.threads, Approximate: true, Previous: s.summaries[group]})
	if err == nil {
		s.summaries[group] = fit.Summary()
	}
	return fit, err
}

func (s *state) extendTrace() {
	if s.trace == nil {
		s.trace = new(release.Trace)
	}
	var mean, squares float64
	for _, row := range s.filled {
		mean += s.values[row] / float64(len(s.filled))
	}
	for _, row := range s.filled {
		squares += (s.values[row] - mean) * (s.values[row] - mean)
	}
	s.trace.Means, s.trace.Variances = append(s.trace.Means, mean), append(s.trace.Variances, squares/float64(max(len(s.filled)-1, 1)))
}

func (c *chain) finish(ctx context.Context, number int) (table *arrowio.Table, log release.Log, err error) {
	table, log.Variables = c.current, make([]release.VariableLog, len(c.states))
	for i := range c.states {
		s, entry := &c.states[i], &log.Variables[i]
		if entry.Imputed, entry.Trace = len(s.open), s.trace; s.floating || s.derive != nil {
			var flag *arrowio.Column
			flag, entry.Imputed = s.flag(s.values)
			if table, err = table.With(flag); err != nil {
				return nil, log, err
			}
		}
		if fits := c.describeFits(s.target, s.summaries, &c.log); number == 1 {
			entry.Fits = fits
			c.auditClusters(ctx, s.target)
		}
		if err := c.audit(s, number); err != nil {
			return nil, log, err
		}
	}
	log.Warnings = c.log
	return table, log, ctx.Err()
}
