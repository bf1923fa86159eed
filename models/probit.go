package models

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Probit is for two classes, with the chance Φ(η) of class 1.
const Probit Family = "probit"

// probit is the Bernoulli family under the link Φ⁻¹. With the inverse Mills ratio λ(η) = φ(η)/Φ(η), a row has
//
//	score                  y·λ(η) − (1 − y)·λ(−η)
//	observed information   y·λ(η)(λ(η) + η) + (1 − y)·λ(−η)(λ(−η) − η)
//	expected information   λ(η)·λ(−η)
//
// The log-likelihood is concave, so Newton's method on the observed information finds the maximum. Γ is then
// the inverse of the expected information, as in R's glm, unless the options ask for the observed.
type probit struct{ oneEquation }

// probitTailRate is about the η at which a separated row has nothing left to gain. Newton's step there is 1/η.
const probitTailRate = 8

func (f probit) fit(p *problem) (*Model, error) {
	mean, err := p.meanOutcome(1)
	if err != nil {
		return nil, err
	}
	step := p.irlsStepOf(f, withUnitWeights(f.irlsStep))
	l := p.oneEquationLikelihood(Probit, distuv.UnitNormal.Quantile(mean), step)
	l.tailRate = probitTailRate
	m, err := p.maximize(l)
	if err != nil || p.options.ObservedInformation {
		return m, err
	}
	return withExpectedInformation(p, m)
}

// withExpectedInformation takes one more pass, at the estimate, for Γ.
func withExpectedInformation(p *problem, m *Model) (*Model, error) {
	step := irlsStep(probitScoringStep)
	if p.options.Weights == nil {
		step = withUnitWeights(step)
	}
	n := &newton{problem: p, likelihood: p.oneEquationLikelihood(Probit, 0, step)}
	n.setBasis(basis{columns: m.columnsIn(p.x), scales: m.scales})
	if m.Penalized {
		b, err := p.newBasis()
		if err != nil {
			return nil, err
		}
		n.prior = newPrior(b, 1)
	}
	p.options.Start = m
	theta := p.resume(n.likelihood)
	here, err := n.surfaceAt(n.evaluate, theta)
	if err != nil {
		return nil, err
	}
	information := newFactor(here.information, n.free)
	if len(information.columns) < len(n.free) {
		return nil, errNoMaximum
	}
	return n.finish(theta, information, here), nil
}

func withUnitWeights(step irlsStep) irlsStep {
	return func(y, eta, roots []float64) (float64, bool) {
		fill(roots, 1)
		return step(y, eta, roots)
	}
}

func (probit) irlsStep(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	for i, weight := range roots {
		own, score, information := probitRow(y[i], eta[i])
		logLikelihood += weight * own
		roots[i] = math.Sqrt(weight * information)
		y[i] = 0
		if roots[i] > 0 { // Far enough into the right tail, both underflow.
			y[i] = weight * score / roots[i]
		}
	}
	return logLikelihood, true
}

// probitScoringStep gives the expected information alone, with no score or log-likelihood.
func probitScoringStep(y, eta, roots []float64) (logLikelihood float64, weighted bool) {
	for i, weight := range roots {
		roots[i] = math.Sqrt(weight * normalTailAt(eta[i]).mills * normalTailAt(-eta[i]).mills)
	}
	clear(y)
	return 0, true
}

// probitRow returns a row's log-likelihood, its derivative in η, and minus its second derivative. The
// outcome may be a probability.
func probitRow(y, eta float64) (logLikelihood, score, information float64) {
	if y > 0 {
		event := normalTailAt(eta)
		logLikelihood += y * event.logCDF
		score += y * event.mills
		information += y * event.mills * event.excess
	}
	if y < 1 {
		other := normalTailAt(-eta)
		logLikelihood += (1 - y) * other.logCDF
		score -= (1 - y) * other.mills
		information += (1 - y) * other.mills * other.excess
	}
	return logLikelihood, score, information
}

// normalTail has log Φ(x), λ(x) and λ(x) + x, each with its digits however far out x is.
type normalTail struct{ logCDF, mills, excess float64 }

func normalTailAt(x float64) normalTail {
	// Below this λ(x) + x would cancel, and in time Φ underflow, while the fraction needs few terms.
	const farLeft, terms = -6, 30
	if x < farLeft {
		// Laplace's continued fraction: λ(−t) = t + 1/(t + 2/(t + 3/(t + ...))).
		excess := 0.0
		for k := float64(terms); k > 0; k-- {
			excess = k / (excess - x)
		}
		mills := excess - x
		return normalTail{distuv.UnitNormal.LogProb(x) - math.Log(mills), mills, excess}
	}
	density := math.Exp(-x*x/2) / (math.Sqrt2 * math.SqrtPi)
	smaller := math.Erfc(math.Abs(x)/math.Sqrt2) / 2
	if x < 0 {
		return normalTail{math.Log(smaller), density / smaller, density/smaller + x}
	}
	mills := density / (1 - smaller)
	return normalTail{math.Log1p(-smaller), mills, mills + x}
}

func (probit) traits() Traits                { return Traits{} }
func (probit) mean(eta float64) float64      { return math.Erfc(-eta/math.Sqrt2) / 2 }
func (probit) variance(mean float64) float64 { return mean * (1 - mean) }

func (probit) derivative(mean float64) float64 {
	if !(mean >= 0 && mean <= 1) {
		return math.NaN()
	}
	return distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(mean))
}

// scoreFactor is φ/(Φ(1 − Φ)), as a sum that is never 0/0.
func (probit) scoreFactor(eta float64) float64 {
	return normalTailAt(eta).mills + normalTailAt(-eta).mills
}

func (probit) logLikelihood(y, eta float64) float64 {
	logLikelihood, _, _ := probitRow(y, eta)
	return logLikelihood
}

func (f probit) probabilities(dst, eta, _ []float64) {
	dst[0] = f.mean(-eta[0])
	dst[1] = f.mean(eta[0])
}
