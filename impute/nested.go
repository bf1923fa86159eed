package impute

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/rng"
)

// Nested imputation (Reiter and Raghunathan 2007, section 2.2). A whole chain gives a nest's
// first stage; each of its tables then draws the other variables again, given that stage.

// stageOf is 1 or 2 in a nested release, and otherwise 0.
func (j *job) stageOf(t *target) int {
	if j.plan.kind() != release.Nested {
		return 0
	} else if slices.Contains(j.plan.FirstStage, t.Name) {
		return 1
	}
	return 2
}

func (j *job) secondStage() []*target {
	return slices.DeleteFunc(slices.Clone(j.targets), func(t *target) bool { return j.stageOf(t) != 2 || !t.modelled() })
}

// secondSweeps is 1 if the second stage has nothing of its own to mix with.
func (j *job) secondSweeps() int {
	if len(j.secondStage()) == 1 {
		return 1
	}
	return j.iterations
}

func (j *job) checkNests() error {
	for _, name := range j.plan.FirstStage {
		t := j.byName[name]
		if t == nil || !t.modelled() {
			return j.errorf("%q is in the first stage, but no value of it is drawn; name an incomplete variable that has a model", name)
		}
		for _, later := range j.secondStage() {
			if t.follows(later) || slices.Contains(reads(t.lower.expr, t.upper.expr), later.Name) ||
				slices.Contains(t.terms.Columns(), later.Name) && !slices.Contains(later.terms.Columns(), name) {
				return j.errorf("%q is in the first stage, but depends on %q, which would be drawn again without regard to it; put both in the first stage, or %[1]q in the other's model", name, later.Name)
			}
		}
	}
	if len(j.secondStage()) == 0 {
		return j.errorf("no incomplete variable is left for the second stage; take one out of --first-stage, or use --kind multiple")
	}
	return nil
}

func (j *job) runNests() release.Maker {
	nests := nestCache[*chain]{make: func(ctx context.Context, nest int) (*chain, error) {
		c, err := j.newChain(rng.New(j.plan.Seed, rng.Nest, nest))
		if err == nil {
			err = c.run(ctx)
		}
		return c, err
	}}
	return func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		first, err := nests.get(ctx, (number-1)/j.plan.r()+1)
		if err != nil {
			return nil, release.Log{}, err
		}
		c, err := j.newChain(rng.New(j.plan.Seed, rng.Imputation, number))
		for i, s := range first.states {
			if c.states[i].filled, c.states[i].summaries = s.filled, slices.Clone(s.summaries); s.uncertain() {
				copy(c.states[i].values, s.values)
			}
		}
		for step := 0; step < j.secondSweeps()*len(c.states) && err == nil; step++ {
			if s := &c.states[step%len(c.states)]; j.stageOf(s.target) == 2 {
				err = c.visit(ctx, s)
			}
		}
		if err != nil {
			return nil, release.Log{}, err
		}
		for i := range c.states { // A nest has one chain to judge.
			if c.states[i].trace = nil; (number-1)%j.plan.r() == 0 {
				c.states[i].trace = first.states[i].trace
			}
		}
		return c.finish(ctx, number)
	}
}

// nestCache keeps what the tables of a nest share, for the few nests that are being made.
type nestCache[T any] struct {
	make   func(ctx context.Context, nest int) (T, error)
	mu     sync.Mutex
	recent []*cachedNest[T]
}

type cachedNest[T any] struct {
	nest  int
	mu    sync.Mutex
	made  bool
	value T
}

func (c *nestCache[T]) get(ctx context.Context, nest int) (_ T, err error) {
	c.mu.Lock()
	at := slices.IndexFunc(c.recent, func(entry *cachedNest[T]) bool { return entry.nest == nest })
	if at < 0 {
		c.recent = append(slices.Clone(c.recent[max(len(c.recent)-runtime.GOMAXPROCS(0), 0):]), &cachedNest[T]{nest: nest})
		at = len(c.recent) - 1
	}
	entry := c.recent[at]
	c.mu.Unlock()

	entry.mu.Lock()
	defer entry.mu.Unlock()
	if !entry.made { // A failure is not kept, since it may be a cancelled context's.
		entry.value, err = c.make(ctx, nest)
		entry.made = err == nil
	}
	return entry.value, err
}
