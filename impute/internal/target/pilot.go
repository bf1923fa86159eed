package target

import (
	"github.com/mi/mi/internal/base/rng"
	"github.com/mi/mi/internal/frame"
)

// Pilot gives complete predictors before any imputation is made. Missing cells are filled with
// observed values, at random from a stream of its own, so that the choice of a model does not
// depend on the seed.
type Pilot struct {
	// Base has only the observed values. Every completion shares what it has evaluated.
	Base *frame.Builder

	set    *Set
	order  []*Target
	filled *Completion // made on first use
}

// NewPilot returns a pilot that fills the targets in this order, which has gates first.
func (s *Set) NewPilot(order []*Target) *Pilot {
	return &Pilot{Base: s.NewBuilder(), set: s, order: order}
}

// BuilderFor returns a builder in which these columns are complete: Base, if they are there.
func (p *Pilot) BuilderFor(columns []string) (*frame.Builder, error) {
	if len(p.set.UncertainAmong(columns)) == 0 {
		return p.Base, nil
	}
	if p.filled == nil {
		filled, err := p.fill()
		if err != nil {
			return nil, err
		}
		p.filled = filled
	}
	return p.filled.Builder(), nil
}

// Release lets go of the filled copy of a large table, to make room for a chain's. It is made again if it is needed.
func (p *Pilot) Release() {
	if p.set.Large {
		p.filled = nil
	}
}

func (p *Pilot) fill() (*Completion, error) {
	c, err := p.set.NewCompletion(p.Base)
	if err != nil {
		return nil, err
	}
	r := rng.New(0, rng.Pilot, 0)
	for _, t := range p.order {
		if err := c.ApplyUniverse(t); err != nil {
			return nil, err
		}
		if err := c.Rederive(t); err != nil {
			return nil, err
		}
		cells := c.Of(t)
		for _, g := range t.Groups {
			for _, row := range cells.Applicable(g) {
				cells.Values[row] = cells.Values[g.Observed[r.IntN(len(g.Observed))]]
			}
		}
		c.Changed(t)
	}
	return c, nil
}
