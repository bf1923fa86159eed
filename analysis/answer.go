package analysis

import (
	"context"

	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/variance"
)

// answer is what is kept of an estimand's analysis on one table.
type answer struct {
	keys    []estimator.Key
	terms   []estimator.TermName
	domains []domainAnswer
	classes bool // a term that it lacks is a class with the estimate zero
	scale   Scale
	binary  bool // it is the mean of a number that is all 0 and 1
	dropped int
	index   map[string]int // of the keys, from 1; made on demand
}

type domainAnswer struct {
	values     []float64
	covariance variance.Covariance
	used       float64   // rows
	simple     []float64 // each variance under simple random sampling, if asked for
	regression *regressionAnswer
	problem    string // why it has no estimate, if the estimator knows
	extent     variance.Extent
	divisors   []divisorAnswer // of a two-way table
}

type regressionAnswer struct {
	estimator.FitSummary
	// ratios has a likelihood ratio for each of the query's tests, if its method needs them. That
	// of a hypothesis about other terms is nil.
	ratios []*likelihoodRatio
}

// total returns the covariance of two terms, with any corrections.
func (a *domainAnswer) total(i, j int) float64 { return a.covariance.Total(i*len(a.values) + j) }

// eachLinearization linearizes every estimand of every query in order, and sets the sample's domains as it
// goes. Those of each query are found afresh unless known has them. A linearization lasts for its visit.
func eachLinearization(
	ctx context.Context, s *estimator.Sample, queries []*query, known []*estimator.Domains,
	visit func(q *query, e *estimator.Estimand, l *estimator.Linear) error,
) (err error) {
	for i, q := range queries {
		if known != nil && known[i] != nil {
			s.Domains = known[i]
		} else if s.Domains, err = q.domainsIn(s.Table); err != nil {
			return err
		}
		for _, e := range q.estimands {
			if err := ctx.Err(); err != nil {
				return err
			}
			l, err := e.Linearize(ctx, s)
			if err == nil {
				err = visit(q, e, l)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func answerQueries(
	ctx context.Context, s *estimator.Sample, queries []*query, known []*estimator.Domains, method variance.Method,
	findExtents extentFinder,
) (answers []answer, err error) {
	err = eachLinearization(ctx, s, queries, known, func(q *query, e *estimator.Estimand, l *estimator.Linear) error {
		covariances, err := method.Covariances(ctx, l, q.varianceRequest())
		if err != nil {
			return err
		}
		extents, err := findExtents.of(ctx, l)
		if err != nil {
			return err
		}
		a := newAnswer(s, l)
		a.setExtents(extents)
		if err := a.findDivisorExtents(ctx, findExtents, l.Divisors); err != nil {
			return err
		}
		a.setCovariances(covariances)
		if q.designEffects {
			if err := l.FormInfluence(ctx); err != nil {
				return err
			}
			for d, variances := range variance.SimpleRandom(s, l) {
				a.domains[d].simple = variances
			}
		}
		for d, fit := range l.Fits {
			if a.domains[d].regression, err = summarizeFit(ctx, fit, q, e); err != nil {
				return err
			}
		}
		answers = append(answers, a)
		return nil
	})
	return answers, err
}

// newAnswer keeps the estimates and the counts of rows.
func newAnswer(s *estimator.Sample, l *estimator.Linear) answer {
	k, keys := len(l.Terms), s.Domains.Keys
	a := answer{
		keys:    keys,
		terms:   make([]estimator.TermName, k),
		domains: make([]domainAnswer, len(keys)),
		classes: l.Classes,
		scale:   Scale(l.Scale),
		binary:  l.Binary,
		dropped: s.Dropped(l),
	}
	values := make([]float64, k*len(keys))
	for d, used := range s.Sizes(l.Rows) {
		a.domains[d].values = values[d*k:][:k]
		a.domains[d].used = used
	}
	a.setDivisors(l.Divisors)
	for d, problem := range l.Problems {
		a.domains[d].problem = problem
	}
	for j, term := range l.Terms {
		a.terms[j] = term.TermName
		for d := range a.domains {
			a.domains[d].values[j] = term.Values[d]
		}
	}
	return a
}

func (a *answer) setCovariances(covariances []variance.Covariance) {
	for d, c := range covariances {
		a.domains[d].covariance = c
	}
}
