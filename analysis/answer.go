package analysis

import (
	"math"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/parallel"
)

// answer is an estimand's complete-data analysis on one table.
type answer struct {
	keys    [][]domainValue
	terms   []termName
	domains []domainAnswer
	classes bool
	scale   Scale
	dropped int
	lost    int            // replicates
	index   map[string]int // of the keys, from 1; made on demand
}

type domainAnswer struct {
	combine.Vector
	used float64 // rows
	psus int
	// simple has each variance under simple random sampling, if asked for.
	simple []float64
	// Each is k × k, and nil unless its rule needs it.
	filling    *fillingSums
	unimputed  []float64 // the complete-data covariance, under Robins and Wang
	regression *fitSummary
}

func (s *sample) answer(e *estimand) (answer, error) {
	l, err := e.linearize(s)
	if err != nil {
		return answer{}, err
	}
	a := s.newAnswer(l)
	covariances, err := s.covariancesOf(l, &a.lost)
	if err != nil {
		return a, err
	}
	for d := range a.domains {
		a.domains[d].Covariance, a.domains[d].psus = covariances[d].Matrix, covariances[d].PSUs
	}
	if s.query.designEffects {
		s.addSimpleVariances(&a, l)
	}
	c, err := s.corrections(l)
	if err != nil {
		return a, err
	}
	c.applyTo(&a)
	return a, s.summarizeFits(&a, l, e)
}

func (s *sample) newAnswer(l *linear) answer {
	k := len(l.terms)
	a := answer{keys: s.domains.keys, terms: make([]termName, k), classes: l.classes, scale: l.scale, dropped: s.dropped(l)}
	a.domains = make([]domainAnswer, len(a.keys))
	values := make([]float64, k*len(a.keys))
	for j, term := range l.terms {
		a.terms[j] = term.termName
		for d, value := range term.values {
			values[d*k+j] = value
		}
	}
	for d, used := range s.size(l.rows) {
		a.domains[d].Values, a.domains[d].used = values[d*k:][:k], used
	}
	return a
}

// covariancesOf is the one way from a linearization to its complete-data covariance.
func (s *sample) covariancesOf(l *linear, lost *int) (covariances []survey.Covariance, err error) {
	switch {
	case s.design.Replicates() != nil:
		return s.replicate(l, lost)
	case l.fits != nil && s.classical():
		for _, fit := range l.fits {
			covariances = append(covariances, survey.Covariance{Matrix: fit.classical(len(l.terms)), PSUs: len(fit.rows)})
		}
		return covariances, nil
	case l.classes && !s.query.covariances && len(s.query.tests) == 0:
		return s.variances(l), nil
	}
	covariances = s.design.Covariance(l.influences(), s.forVariance(l.rows))
	for d, fit := range l.fits {
		fit.addPriorShare(covariances[d].Matrix, len(l.terms))
	}
	return covariances, nil
}

// classical reports whether a regression takes its variance from its model.
func (s *sample) classical() bool {
	return !s.layout.Given() && !s.query.robust && s.manifest.Kind != release.Mean && s.result.Rule != combine.RuleRobinsWang
}

// variances leaves out the covariances between classes, which cost their square.
func (s *sample) variances(l *linear) []survey.Covariance {
	k, covariances := len(l.terms), make([]survey.Covariance, len(s.domains.keys))
	for d := range covariances {
		covariances[d].Matrix = make([]float64, k*k)
	}
	for j, term := range l.terms {
		for d, c := range s.design.Covariance([][]float64{term.influence}, s.forVariance(l.rows)) {
			covariances[d].Matrix[j*k+j], covariances[d].PSUs = c.Matrix[0], max(covariances[d].PSUs, c.PSUs)
		}
	}
	return covariances
}

// replicate estimates again under each replicate's weights.
func (s *sample) replicate(l *linear, lost *int) ([]survey.Covariance, error) {
	replicates := s.design.Replicates()
	values := make([][][]float64, len(replicates))
	err := parallel.For(s.ctx, s.options.Threads, len(replicates), func(_, r int) (err error) {
		values[r], err = l.reweigh(replicates[r])
		return err
	})
	if err != nil {
		return nil, err
	}
	across := func(byTerm [][]float64, d int) []float64 {
		values := make([]float64, len(byTerm))
		for j := range values {
			values[j] = byTerm[j][d]
		}
		return values
	}
	covariances, replicated := s.design.Covariance(nil, s.forVariance(l.rows)), make([][]float64, len(replicates))
	for d := range covariances {
		for r := range replicated {
			replicated[r] = across(values[r], d)
		}
		matrix, left := s.design.ReplicateCovariance(across(l.values(), d), replicated)
		if covariances[d].Matrix, *lost = matrix, max(*lost, left); l.fits != nil {
			l.fits[d].addPriorShare(matrix, len(l.terms))
		}
	}
	return covariances, nil
}

// addSimpleVariances finds what each variance would be if the domain's rows had been
// drawn with equal chances and replacement: the weighted variance of the unweighted
// influence, over n − 1.
func (s *sample) addSimpleVariances(a *answer, l *linear) {
	populations := s.totals(s.weights, s.ones, l.rows)
	for _, term := range l.terms {
		sums, squares := make([]float64, len(a.domains)), make([]float64, len(a.domains))
		for row, d := range l.rows.of {
			if z := term.influence[row]; d >= 0 && s.weights[row] > 0 {
				sums[d], squares[d] = sums[d]+z, squares[d]+z*z/s.weights[row]
			}
		}
		for d := range a.domains {
			variance := (squares[d]*populations[d] - sums[d]*sums[d]) / (a.domains[d].used - 1)
			a.domains[d].simple = append(slices.Clip(a.domains[d].simple), math.Max(variance, 0))
		}
	}
}
