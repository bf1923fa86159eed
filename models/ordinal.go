package models

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/internal/base/kernel"
)

// ordinal is the proportional-odds model. With F the logistic function, the
// probability of class k factors, without any subtraction of like numbers, as
//
//	F(η − c_k) · (1 − F(η − c_{k+1})) · (1 − exp(c_k − c_{k+1}))
//
// which is two Bernoulli terms and one in the thresholds alone.
type ordinal struct{}

func (ordinal) shape(classes int) (equations, thresholds int) { return 1, classes - 2 }
func (ordinal) traits() Traits                                { return Traits{} }

func (ordinal) fit(p *problem) (*Model, error) {
	counts, err := p.countClasses()
	switch {
	case err != nil:
		return nil, err
	case !p.x.hasIntercept():
		return nil, errors.New("an ordinal model needs its intercept")
	case len(counts) > mostCoefficients/5:
		return nil, fmt.Errorf("%d classes are too many for an ordinal model; merge some", len(counts))
	}
	classes, width := len(counts), len(p.x.names)
	logOddsFrom := func(class int) float64 { return math.Log(floats.Sum(counts[class:]) / floats.Sum(counts[:class])) }
	l := likelihood{family: Ordinal, classes: classes, equations: 1, start: make([]float64, width, width+classes-2)}
	l.start[0] = logOddsFrom(1)
	for class := 2; class < classes; class++ {
		l.start = append(l.start, l.start[0]-logOddsFrom(class))
	}
	l.start[0] -= p.typicalOffset()
	// The extra sums are each threshold's score and information.
	s := p.newPasser(layout{spareColumns: classes - 2, grams: 1, extra: 2 * (classes + 1)})
	scratch := make([]rowWeights, len(s.blocks))
	l.evaluate = func(theta []float64) (surface, error) {
		cuts := allThresholds(theta[width:])
		total, err := s.pass(func(worker int, block *kernel.Block, total *sums) {
			p.addOrdinalBlock(block, &scratch[worker], theta[:width], cuts, total)
		})
		return ordinalSurface(total, p.score(total.grams[0]), cuts, counts), err
	}
	return p.maximize(l)
}

// allThresholds returns c_0 = −∞, c_1 = 0, the free ones, and +∞.
func allThresholds(free []float64) []float64 {
	return append(append([]float64{math.Inf(-1), 0}, free...), math.Inf(1))
}

// addOrdinalBlock puts in spare column k − 2 what gives X's information with c_k.
func (p *problem) addOrdinalBlock(block *kernel.Block, w *rowWeights, beta, cuts []float64, total *sums) {
	width, classes := len(beta), len(cuts)-1
	y, score, information := block.Column(width), total.extra[:classes+1], total.extra[classes+1:]
	block.Combine(&w.eta, beta)
	p.x.addOffset(w.eta[:], total.rows)
	for k := 2; k < classes; k++ {
		clear(block.Column(width + k - 1))
	}
	for i, class := range y {
		k := int(class)
		reached, short := expit(w.eta[i] - cuts[k])
		passed, stayed := expit(w.eta[i] - cuts[k+1])
		own := max(p.weight(total.rows.Numbers()[i]), 1e-30) // Its root is divided by.
		weights := [2]float64{own * reached * short, own * passed * stayed}
		w.roots[i] = math.Sqrt(weights[0] + weights[1])
		y[i] = own * (short - passed) / w.roots[i]
		total.logLikelihood += own * math.Log(reached*stayed)
		score[k] -= own * short
		score[k+1] += own * passed
		for side, weight := range weights {
			information[k+side] += weight
			if k+side >= 2 && k+side < classes {
				block.Column(width + k + side - 1)[i] = -weight / w.roots[i]
			}
		}
	}
	block.ScaleRows(block, &w.roots, width)
	total.grams[0].AddBlock(block)
}

func ordinalSurface(total *sums, slopeScore, cuts, counts []float64) surface {
	width, classes := len(slopeScore), len(counts)
	score, own := total.extra[:classes+1], total.extra[classes+1:]
	withNext := make([]float64, classes)
	logLikelihood := total.logLikelihood
	for k := 1; k < classes-1; k++ {
		gap := cuts[k+1] - cuts[k]
		logLikelihood += counts[k] * math.Log(-math.Expm1(-gap)) // NaN, and so rejected, if they cross.
		slope := counts[k] / math.Expm1(gap)
		curvature := slope / -math.Expm1(-gap)
		score[k], score[k+1] = score[k]-slope, score[k+1]+slope
		own[k], own[k+1], withNext[k] = own[k]+curvature, own[k+1]+curvature, -curvature
	}
	information := func(i, j int) float64 {
		switch i, j = min(i, j), max(i, j); {
		case j < width:
			return total.grams[0].At(i, j)
		case i < width:
			return total.grams[0].At(i, j+1)
		case i == j:
			return own[i-width+2]
		case i+1 == j:
			return withNext[i-width+2]
		}
		return 0
	}
	return surface{logLikelihood: logLikelihood, score: append(slopeScore, score[2:classes]...), information: information}
}

func (ordinal) probabilities(dst, eta, thresholds []float64) {
	below := math.Inf(-1)
	for k := range dst {
		above := math.Inf(1)
		if k == 0 {
			above = 0
		} else if k <= len(thresholds) {
			above = thresholds[k-1]
		}
		reached, _ := expit(eta[0] - below)
		_, stayed := expit(eta[0] - above)
		dst[k], below = reached*stayed*-math.Expm1(below-above), above
	}
}

// keepOrdered moves a normal draw of the thresholds to the scale of their log
// gaps, on which they cannot cross. The two agree to first order.
func keepOrdered(drawn, fitted []float64) {
	var lastDrawn, lastFitted, last float64
	for k := range drawn {
		gap := fitted[k] - lastFitted
		last += gap * math.Exp((drawn[k]-lastDrawn)/gap-1)
		lastDrawn, lastFitted, drawn[k] = drawn[k], fitted[k], last
	}
}
