package models

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// likelihood is a concave log-likelihood. Its parameters are a coefficient for
// every shifted column, equation after equation, and then any thresholds.
type likelihood struct {
	family    Family
	classes   int
	equations int
	start     []float64
	separated bool // known to have no maximum
	evaluate  evaluation
	// slope is evaluate without the information, if that saves much.
	slope evaluation
	// onPilot, if set, is evaluate on the pilot's rows alone.
	onPilot evaluation
	// tailRate, if above 1, is how many times as fast as a logistic's the tails fall off where nothing is left to
	// gain. The steps towards a separated maximum are that much shorter.
	tailRate float64
}

type evaluation func(theta []float64) (surface, error)

// surface is a log-likelihood around a point. It lasts until the next evaluation.
type surface struct {
	logLikelihood float64
	score         []float64
	information   func(i, j int) float64
	pearson       float64
}

// oneEquationLikelihood returns that of a generalized linear model, starting from an intercept alone.
func (p *problem) oneEquationLikelihood(family Family, intercept float64, step irlsStep) likelihood {
	width := len(p.x.names)
	l := likelihood{family: family, equations: 1, start: make([]float64, width)}
	if p.x.hasIntercept() {
		l.start[0] = intercept - p.typicalOffset()
	}
	pass := p.weightedPasses()
	l.evaluate = func(beta []float64) (surface, error) {
		total, err := pass(beta, step)
		gram := total.grams[0]
		return surface{total.logLikelihood, p.score(gram), gram.At, gram.At(width, width)}, err
	}
	if width >= wideModel {
		s := p.newPasser(layout{extra: width})
		scratch := make([]rowWeights, len(s.blocks))
		l.slope = func(beta []float64) (surface, error) {
			total, err := s.scorePass(func(worker int, block *kernel.Block, total *sums) {
				w, y := &scratch[worker], block.Column(width)
				block.Combine(&w.eta, beta)
				p.x.addOffset(w.eta[:], total.rows)
				p.gatherWeights(w.roots[:len(y)], total.rows)
				logLikelihood, _ := step(y, w.eta[:len(y)], w.roots[:len(y)])
				total.logLikelihood += logLikelihood
				floats.Mul(y, w.roots[:len(y)])
				block.AddDots(total.extra, y)
			})
			return surface{logLikelihood: total.logLikelihood, score: slices.Clone(total.extra)}, err
		}
	}
	return l
}

// A step's gain is its squared length in standard errors, and its move is the most
// that one coefficient changes the linear predictor across its column's scale.
const (
	mostSteps = 200
	// settledGain, per row, ends an exact fit. Γ is taken before that last step, so it
	// is right to about 1e-9 and θ̂ to rounding.
	settledGain = 1e-19
	// Under separation every step still moves by about 1 when nothing is left to gain.
	separatedGain = 1e-10
	largeMove     = 0.25
	// An approximate fit takes a step as its last if its move, which bounds the
	// relative error of Γ, is small, and so is the move times the root of the gain,
	// which bounds the error left in θ̂ in standard errors.
	smallMove        = 0.05
	approximateError = 0.2
	patientSteps     = 10
)

var errNoMaximum = errors.New("the likelihood has no maximum that can be found; simplify the model")

// newton is Newton's method with step halving, under an optional normal prior.
type newton struct {
	*problem
	likelihood
	basis
	free  []int // the parameters that are not aliased
	prior *prior
}

// maximize finds the maximum-likelihood fit or, if the outcome is separated, a posterior mode.
func (p *problem) maximize(l likelihood) (*Model, error) {
	n := &newton{problem: p, likelihood: l}
	if p.options.Start == nil && !l.separated && p.rows == p.x.Rows() {
		p.options.Start = p.pilot(l.family)
	}
	if p.options.Ridge != nil {
		return n.climbRidge()
	}
	start, previous := p.resume(l), p.options.Start
	if start != nil && !l.separated && !previous.Penalized && len(previous.scales) == len(previous.Terms) {
		// Nothing was aliased, so the pass that checks for it can be tried without.
		n.setBasis(basis{columns: previous.columnsIn(p.x), scales: previous.scales})
		if m, err := n.climb(start); !errors.Is(err, errNoMaximum) {
			return m, err
		}
	}
	b, err := p.newBasis()
	if err != nil {
		return nil, err
	}
	n.setBasis(b)
	penalized := l.separated || start != nil && previous.Penalized
	if start == nil || !slices.Equal(previous.columnsIn(p.x), b.columns) {
		start = l.start
	}
	if !penalized {
		if m, err := n.climb(start); !errors.Is(err, errNoMaximum) {
			return m, err
		}
	}
	n.prior = newPrior(b, l.equations)
	m, err := n.climb(start)
	if errors.Is(err, errNoMaximum) && &start[0] != &l.start[0] {
		return n.climb(l.start)
	}
	return m, err
}

func (n *newton) setBasis(b basis) {
	n.basis = b
	n.free = nil
	for j := range n.start {
		if j >= n.equations*len(b.scales) || slices.Contains(b.columns, j%len(b.scales)) {
			n.free = append(n.free, j)
		}
	}
}

func (n *newton) climb(start []float64) (*Model, error) {
	theta := slices.Clone(start)
	here, err := n.surfaceAt(n.evaluate, theta)
	lastGain := math.Inf(1)
	patience := patientSteps
	if n.slope != nil { // Each step then goes several times as far.
		patience /= 3
	}
	for steps := 0; err == nil && steps < mostSteps; steps++ {
		f := n.factorize(here.information)
		if len(f.columns) < len(n.free) { // The weights of the rows that tell it apart have vanished.
			break
		}
		step, gain := f.solve(here.score)
		move := n.move(step)
		if n.prior == nil && move > largeMove && (gain < separatedGain || n.options.Approximate && steps >= patience) {
			break
		}
		if n.settled(gain, lastGain, move) {
			floats.Add(theta, step)
			return n.finish(theta, f, here), nil
		}
		if n.slope == nil || gain < 1 {
			if err = n.bend(theta, step, gain, f); err == nil {
				here, err = n.advance(theta, step, here.logLikelihood)
			}
		} else if err = n.approach(theta, f); err == nil {
			here, err = n.surfaceAt(n.evaluate, theta)
		}
		lastGain = gain
	}
	if err == nil {
		err = errNoMaximum
	}
	return nil, err
}

func (n *newton) settled(gain, lastGain, move float64) bool {
	// On badly conditioned data, rounding stops the steps from shrinking.
	stalled := gain < separatedGain && gain > lastGain/4
	nearEnough := move < smallMove && move*math.Sqrt(gain) < approximateError ||
		gain < 2*nearGain && (n.prior != nil || move < largeMove)
	return gain < settledGain*float64(n.rows) || stalled || n.options.Approximate && nearEnough
}

func (n *newton) finish(theta []float64, f *factor, last surface) *Model {
	dispersion := 1.0
	if n.family.Traits().Counts {
		dispersion = max(1, last.pearson/float64(n.rows-len(f.columns)))
	}
	var priorShare [][]float64
	if n.prior != nil && n.options.Weights != nil && n.options.Ridge == nil {
		priorShare = n.prior.pulls(f, len(theta))
	}
	m := n.model(n.family, n.equations, theta, f, dispersion, priorShare...)
	m.Classes = n.classes
	m.Penalized = n.prior != nil && n.options.Ridge == nil
	m.scales = n.scales
	return m
}

func (n *newton) surfaceAt(evaluate evaluation, theta []float64) (surface, error) {
	s, err := evaluate(theta)
	if err == nil && n.prior != nil {
		s = n.prior.addTo(s, theta)
	}
	return s, err
}

// advance moves theta by the step, halved until the objective does not fall.
func (n *newton) advance(theta, step []float64, objective float64) (surface, error) {
	const mostHalvings = 50
	from := slices.Clone(theta)
	floor := objective - 1e-10*(1+math.Abs(objective)) // The sum's own rounding.
	for halvings := range mostHalvings {
		floats.AddScaledTo(theta, from, math.Ldexp(1, -halvings), step)
		if s, err := n.surfaceAt(n.evaluate, theta); err != nil || s.logLikelihood >= floor {
			return s, err
		}
	}
	return surface{}, errNoMaximum
}

func (n *newton) move(step []float64) float64 {
	largest := 0.0
	for j, change := range step {
		if j < n.equations*len(n.scales) {
			change *= n.scales[j%len(n.scales)]
		}
		largest = max(largest, math.Abs(change))
	}
	return largest * max(n.tailRate, 1)
}
