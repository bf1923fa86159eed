package calibration

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/fault"
)

// Method gives the ratio of a new weight to the old as g = F(x'λ), where F(u) is 1 + u or, for raking, exp(u).
// F is cut off at the bounds, which may be infinite.
type Method struct {
	Raking    bool
	Low, High float64
}

// at returns F(u), its derivative and its integral.
func (m Method) at(u float64) (g, slope, integral float64) {
	free := 1 + u
	if m.Raking {
		free = math.Exp(u)
	}
	g = free
	if free < m.Low {
		g = m.Low
	} else if free > m.High {
		g = m.High
	}
	switch {
	case !m.Raking && g == free:
		return g, 1, g * g / 2
	case !m.Raking:
		return g, 0, g * (free - g/2)
	case g == free:
		return g, g, g
	}
	return g, 0, g * (1 + u - math.Log(g))
}

// Calibrate returns the weights dᵢF(xᵢ'λ) that reproduce the totals T. It finds λ by Newton's method, as the
// minimum of the convex function Σ dᵢ∫F(xᵢ'λ) − λ'T, whose gradient is the misfit of the totals.
func (x *Variables) Calibrate(ctx context.Context, base []float64, method Method) ([]float64, error) {
	p := &problem{Variables: x, method: method, base: x.sumByCell(base)}
	if err := p.setScales(); err != nil {
		return nil, err
	}
	ratios, err := p.solve(ctx)
	if err != nil {
		return nil, err
	}
	weights := make([]float64, len(base))
	for row, cell := range x.cellOf {
		if cell >= 0 {
			weights[row] = base[row] * ratios[cell]
		}
	}
	return weights, nil
}

// problem is the calibration of one set of weights.
type problem struct {
	*Variables
	method Method
	base   []float64 // by cell
	scales []float64 // by column: the size against which a misfit is judged
}

// setScales also finds any empty cell.
func (p *problem) setScales() error {
	p.scales = make([]float64, p.Columns())
	for cell, weight := range p.base {
		for _, e := range p.cell(cell) {
			p.scales[e.Column] += math.Abs(weight * e.Value)
		}
	}
	for j, t := range p.totals {
		if p.scales[j] == 0 && t.Total != 0 {
			return invalid("%s is empty: it has the total %.12g, but no row with weight; "+
				"check its spelling, or merge it with another level", t.name(), t.Total)
		}
		p.scales[j] += math.Abs(t.Total)
	}
	return nil
}

// iterate is the state at one value of λ.
type iterate struct {
	lambda    []float64
	misfit    []float64 // T less the weighted totals
	ratios    []float64 // g, by cell
	curvature []float64 // d·F′, by cell
	objective float64
	rounding  float64 // of the objective
}

func (p *problem) newIterate() *iterate {
	return &iterate{
		lambda: make([]float64, p.Columns()), misfit: make([]float64, p.Columns()),
		ratios: make([]float64, len(p.base)), curvature: make([]float64, len(p.base)),
	}
}

// evaluate sets the rest of an iterate from its λ.
func (p *problem) evaluate(at *iterate) {
	// A cell at a bound keeps a little curvature, so that a level whose cells are all there can leave it.
	const leastSlope = 1e-7
	var objective, size float64
	for j, t := range p.totals {
		at.misfit[j] = t.Total
		objective -= at.lambda[j] * t.Total
		size += math.Abs(at.lambda[j] * t.Total)
	}
	for cell, weight := range p.base {
		if weight == 0 {
			continue
		}
		entries := p.cell(cell)
		g, slope, integral := p.method.at(Dot(entries, at.lambda))
		if slope == 0 {
			slope = leastSlope
		}
		at.ratios[cell] = g
		at.curvature[cell] = weight * slope
		AddScaled(at.misfit, -weight*g, entries)
		objective += weight * integral
		size += math.Abs(weight * integral)
	}
	at.objective = objective
	at.rounding = 1e-12 * size
}

// solve returns each cell's g.
func (p *problem) solve(ctx context.Context) ([]float64, error) {
	const agreed = 1e-7 // for a total that the others determine
	normal := p.normal(p.base, nil)
	last, converged := p.newton(ctx, normal)
	if !converged {
		err := p.errNoConvergence(ctx, normal.aliased)
		return nil, cmp.Or(ctx.Err(), err)
	}
	if j, misfit := p.worst(last, nil); misfit > agreed {
		t := p.totals[j]
		return nil, invalid("the totals disagree: in this sample the other margins make %s %.10g, not %.10g; "+
			"correct it, or leave out a margin", t.name(), t.Total-last.misfit[j], t.Total)
	}
	return last.ratios, nil
}

// newton starts from λ = 0, given the normal equations there. It meets the totals that those do not alias.
func (p *problem) newton(ctx context.Context, normal *Normal) (last *iterate, converged bool) {
	const iterations, tolerance = 100, 1e-11
	aliased := normal.aliased
	current, next := p.newIterate(), p.newIterate()
	p.evaluate(current)
	for iteration := 0; iteration < iterations && ctx.Err() == nil; iteration++ {
		if _, misfit := p.worst(current, aliased); misfit < tolerance {
			return current, true
		}
		if iteration > 0 {
			normal = p.normal(current.curvature, aliased)
		}
		step := slices.Clone(current.misfit)
		normal.Solve(step)
		if !p.descend(current, next, step) {
			break
		}
		current, next = next, current
	}
	return current, false
}

// descend sets next by the longest of a step's halves that lowers the objective enough (Armijo's rule).
func (p *problem) descend(current, next *iterate, step []float64) bool {
	const halvings, enough = 60, 1e-4
	promised := floats.Dot(step, current.misfit)
	length := 1.0
	for range halvings {
		floats.AddScaledTo(next.lambda, current.lambda, length, step)
		p.evaluate(next)
		if next.objective <= current.objective-enough*length*promised+current.rounding {
			return true
		}
		length /= 2
	}
	return false
}

// worst returns the column with the largest relative misfit, of those that are not skipped.
func (p *problem) worst(at *iterate, skipped []bool) (column int, largest float64) {
	for j, misfit := range at.misfit {
		if p.scales[j] == 0 || skipped != nil && skipped[j] {
			continue
		}
		if relative := math.Abs(misfit) / p.scales[j]; !(relative <= largest) {
			column, largest = j, relative
		}
	}
	return column, largest
}

// errNoConvergence names the first margin that cannot be met along with those before it. A run that fails
// misses every total, so its own misfits do not say which is to blame.
func (p *problem) errNoConvergence(ctx context.Context, aliased []bool) error {
	var margin string
	for j, t := range p.totals {
		margin = t.Variable
		if j+1 < len(p.totals) && p.totals[j+1].Variable == margin {
			continue
		}
		skipped := slices.Concat(aliased[:j+1], slices.Repeat([]bool{true}, len(aliased)-j-1))
		if _, converged := p.newton(ctx, p.normal(p.base, skipped)); !converged {
			break
		}
	}
	const message = "calibration did not converge: the margin %q cannot be met"
	if math.IsInf(p.method.High, 1) {
		return invalid(message+" with the others; check its totals, or merge small levels", margin)
	}
	return fault.New(fault.InvalidDesign, "calibrate_bounds", message+" within the bounds; widen %s, or merge small levels",
		margin, fault.Option("calibrate_bounds"))
}
