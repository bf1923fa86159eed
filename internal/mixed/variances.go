package mixed

import (
	"math"
	"math/rand/v2"
)

// likelihood is a log-likelihood of the effects' covariance.
type likelihood struct {
	at func(factors) float64
	// limit bounds each parameter, so that clusters with no variation within them still have a fit.
	limit float64
}

// along returns the log-likelihood as a function of one of an estimate's parameters, which it sets.
func (l likelihood) along(e *Estimate, k int) func(float64) float64 {
	return func(value float64) float64 {
		e.parameters[k] = value
		if math.Abs(value) > l.limit {
			return math.Inf(-1)
		}
		return l.at(e.factors())
	}
}

// climb maximizes the likelihood in one parameter after another, until a cycle gains less than the
// tolerance. It returns the whole gain.
func (l likelihood) climb(e *Estimate, tolerance float64) (gain float64) {
	const mostCycles = 50
	start := l.at(e.factors())
	height := start
	for range mostCycles {
		before := height
		for k := range e.parameters {
			e.parameters[k], height, e.errors[k] = climbLine(l.along(e, k), e.parameters[k], height, e.errors[k], tolerance)
		}
		if len(e.parameters) == 1 || height-before < tolerance {
			break
		}
	}
	return height - start
}

// climbLine is Newton's method on finite differences, from a point of the given height. It returns
// the top, its height, and the standard error that the curvature implies.
func climbLine(f func(float64) float64, at, height, standardError, tolerance float64) (top, topHeight, topError float64) {
	const mostSteps, longestJump = 30, 1
	share := min(math.Pow(tolerance, 0.25), 1) // Differences over a whole error would miss a skewed top.
	for range mostSteps {
		step := share * standardError
		below, above := f(at-step), f(at+step)
		next, nextHeight := at+step, above
		if below > above {
			next, nextHeight = at-step, below
		}
		nextError := standardError
		if curvature := (2*height - below - above) / (step * step); curvature > 0 && curvature < math.Inf(1) {
			vertex := at + min(max((above-below)/(2*step)/curvature, -longestJump), longestJump)
			if vertexHeight := f(vertex); vertexHeight > nextHeight {
				next, nextHeight = vertex, vertexHeight
			}
			nextError = min(1/math.Sqrt(curvature), longestJump)
		} else if nextHeight > height { // On a convex slope, the steps grow.
			nextError = min(4*standardError, longestJump/share)
		}
		gain, unsettled := nextHeight-height, nextError < standardError/2 || nextError > 2*standardError
		if gain > 0 {
			at, height = next, nextHeight
		}
		standardError = nextError
		if !(gain > tolerance) && !unsettled {
			break
		}
	}
	return at, height, min(standardError, longestJump)
}

// draw moves each parameter in turn by slice sampling (Neal 2003). Each entry of Λ has a standard
// Cauchy prior, which for an intercept is the half-Cauchy of Gelman (2006) on τ/σ.
func (l likelihood) draw(e *Estimate, r *rand.Rand) {
	const cycles = 2
	logPrior := func(parameter float64) float64 { return -math.Log(math.Cosh(parameter)) }
	height := l.at(e.factors())
	for range cycles {
		for k, at := range e.parameters {
			logLikelihood := l.along(e, k)
			density := func(value float64) float64 { return logLikelihood(value) + logPrior(value) }
			at, height = slice(density, at, height+logPrior(at), 4*e.errors[k], r)
			e.parameters[k] = at
			height -= logPrior(at)
		}
	}
}

// slice takes one step from a point of the given log density, and returns the new point and its own.
func slice(density func(float64) float64, at, height, width float64, r *rand.Rand) (next, nextHeight float64) {
	const mostSteps, mostTries = 50, 100
	floor := height - r.ExpFloat64()
	left := at - width*r.Float64()
	right := left + width
	leftSteps := r.IntN(mostSteps)
	for step := 0; step < leftSteps && density(left) > floor; step++ {
		left -= width
	}
	for step := leftSteps + 1; step < mostSteps && density(right) > floor; step++ {
		right += width
	}
	for range mostTries {
		next = left + (right-left)*r.Float64()
		if nextHeight = density(next); nextHeight > floor {
			return next, nextHeight
		}
		if next < at {
			left = next
		} else {
			right = next
		}
	}
	return at, height
}

// Rounds is how many times a draw should alternate between so many coefficients and the effects'
// covariance. Each remembers the other by the share of the clusters that the coefficients use up.
func (d *Design) Rounds(coefficients int) int {
	const most = 6
	return min(1+int(math.Round(10*float64(coefficients)/float64(d.counts[0]))), most)
}

// Copy returns the estimate alone, which does not keep its fit's sums in memory.
func (e *Estimate) Copy() *Estimate {
	copied := e.design.startFrom(e)
	return &copied
}
