package chain

import (
	"slices"

	"github.com/mi/mi/impute/internal/target"
)

// Paused is a chain between sweeps. On a large table it holds only the values that it has drawn.
type Paused struct {
	// States has one for each step of the schedule.
	States []State

	chain *Chain
	drawn target.Snapshot
}

// Pause returns the chain as it stands. The chain must not be used until it is resumed.
func (c *Chain) Pause() *Paused {
	p := &Paused{States: c.States, chain: c, drawn: c.Snapshot()}
	if c.schedule.set.Large {
		c.Completion = nil
	}
	return p
}

// resume returns the chain, ready to go on as if it had never stopped.
func (p *Paused) resume() (_ *Chain, err error) {
	c := p.chain
	if c.Completion != nil {
		return c, nil
	}
	if c.Completion, err = c.schedule.set.NewCompletion(c.schedule.base); err != nil {
		return nil, err
	}
	c.Restore(p.drawn)
	return c, nil
}

// Branch returns a chain that goes on from where this one is, with its own random streams and no traces.
// It is safe for concurrent use.
func (p *Paused) Branch(random Streams) (*Chain, error) {
	branch, err := p.chain.schedule.NewChain(random)
	if err != nil {
		return nil, err
	}
	branch.Restore(p.drawn)
	for i, state := range p.States {
		branch.States[i].Refits = slices.Clone(state.Refits)
	}
	return branch, nil
}
