package analysis

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/models"
)

// TestMethod is a way to pool a joint test.
type TestMethod string

// The methods.
const (
	D1 TestMethod = "d1" // the Wald test on the pooled estimates
	D2 TestMethod = "d2" // from each imputation's Wald statistic
	D3 TestMethod = "d3" // from likelihood ratios, at each imputation's estimates and at their means
	D4 TestMethod = "d4" // from likelihood ratios, in each imputation and in their stack
)

// TestMethods lists the methods.
func TestMethods() []TestMethod { return []TestMethod{D1, D2, D3, D4} }

func (m TestMethod) needsLikelihood() bool { return m == D3 || m == D4 }

func (r *run) checkTests() error {
	for _, q := range r.queries {
		if err := q.method.check(r.result.Rule); err != nil {
			return err
		}
		if q.method.needsLikelihood() && (r.layout.Given() || q.robust) {
			return fmt.Errorf("the method %s compares likelihoods, which do not hold under a survey design or --robust; use d1", q.method)
		}
		if q.method.needsLikelihood() && !slices.ContainsFunc(q.estimands, func(e *estimand) bool { return e.statistics[0].isRegression() }) {
			return fmt.Errorf("the method %s compares likelihoods, which only lm, logit and poisson have; use d1", q.method)
		}
	}
	return nil
}

func (m TestMethod) check(rule combine.Rule) error {
	missing := rule == combine.RuleRubin || rule == combine.RuleBarnardRubin || rule == combine.RuleComplete
	if (m == D2 || m == D4) && !missing || m == D3 && (rule == combine.RuleConditionalMean || rule == combine.RuleRobinsWang) {
		return fmt.Errorf("the method %s does not hold under the rule %s; use d1", m, rule)
	}
	return nil
}

// testAll tests each hypothesis that is about this estimand's terms, in one domain.
func (p *pooling) testAll(ctx context.Context, d domainPool) error {
	for i, hypothesis := range p.query.tests {
		restrictions, err := parseHypothesis(hypothesis, d.terms)
		if errors.Is(err, errUnknownTerm) {
			p.tested.miss(i, err)
			continue
		} else if err != nil {
			return err
		}
		p.tested.hit(i)
		test := Test{Estimand: p.name, By: p.groups(d.key), Hypothesis: hypothesis, Method: p.query.method}
		if gap := slices.IndexFunc(d.gaps, func(term termName) bool { return touches(restrictions, d.terms, term.group) }); gap >= 0 {
			p.result.warn("undefined", "the test of %s is left out%s, because %s has no estimate", hypothesis, test.within(), d.gaps[gap].name)
			continue
		}
		test.Test, err = p.test(ctx, i, restrictions, d)
		switch {
		case errors.Is(err, combine.ErrSingular) && len(p.keys) > 1:
			p.result.warn("undefined", "the test of %s is left out%s, because %v", hypothesis, test.within(), err)
			continue
		case errors.Is(err, combine.ErrSingular):
			return fmt.Errorf("cannot test %s: %w; remove a restriction that the others imply, or test fewer than the design has degrees of freedom", hypothesis, err)
		case err != nil:
			return fmt.Errorf("cannot test %s: %w", hypothesis, err)
		}
		if test.Fallback {
			p.result.warn("test-fallback", "the test of %s%s has too few imputations or degrees of freedom for its usual reference distribution, and uses a rougher one; raise m if you can", hypothesis, test.within())
		}
		p.result.Tests = append(p.result.Tests, test)
	}
	return nil
}

// touches reports whether the restrictions involve a coefficient of the formula's term.
func touches(restrictions []models.Restriction, terms []termName, group string) bool {
	for j, term := range terms {
		if group != "" && term.group == group && slices.ContainsFunc(restrictions, func(r models.Restriction) bool { return r.Weights[j] != 0 }) {
			return true
		}
	}
	return false
}

func (p *pooling) test(ctx context.Context, index int, restrictions []models.Restriction, d domainPool) (combine.Test, error) {
	vectors := make([]combine.Vector, len(d.vectors))
	for i, v := range d.vectors {
		vectors[i] = project(v, restrictions)
	}
	scheme := p.scheme
	scheme.DF = d.df
	wald, err := scheme.Wald(vectors)
	switch method := p.query.method; {
	case err != nil || method == D1 || method == D2 && len(vectors) == 1:
		return wald, err
	case method.needsLikelihood() && d.parts[0].regression == nil:
		return wald, errors.New("only lm, logit and poisson have likelihoods; use the method d1")
	case method.needsLikelihood():
		return p.likelihoodTest(ctx, index, d.parts, d.key, len(restrictions))
	}
	chiSquares := make([]float64, len(vectors))
	for i := range vectors {
		own, err := combine.Scheme{Rule: combine.RuleComplete}.Wald(vectors[i : i+1])
		if err != nil {
			return own, err
		}
		chiSquares[i] = own.F * own.DF1
	}
	test, err := combine.D2(chiSquares, len(restrictions))
	if p.layout.Given() || p.estimand == nil && d.df > 0 { // D2 itself knows nothing of a design's few PSUs.
		test.DF2 = min(test.DF2, d.df)
	}
	return test, err
}

// project returns how far an estimate is from meeting each restriction, with the covariance.
func project(v combine.Vector, restrictions []models.Restriction) combine.Vector {
	k, size := len(restrictions), len(v.Values)
	projected, half := combine.Vector{Values: make([]float64, k), Covariance: make([]float64, k*k)}, make([]float64, size)
	for i, restriction := range restrictions {
		projected.Values[i] = floats.Dot(restriction.Weights, v.Values) - restriction.Value
		clear(half)
		gross := 0.0
		for a, weight := range restriction.Weights {
			if weight != 0 {
				floats.AddScaled(half, weight, v.Covariance[a*size:][:size])
				gross += weight * weight * v.Covariance[a*size+a]
			}
		}
		for j, other := range restrictions {
			projected.Covariance[i*k+j] = floats.Dot(half, other.Weights)
		}
		if projected.Covariance[i*k+i] < 1e-13*gross { // Only rounding is left, as of shares that add to 1.
			projected.Covariance[i*k+i] = 0
		}
	}
	return projected
}

// tested remembers, for a query's hypotheses, why each has matched no estimand so far.
type tested struct {
	matched []bool
	misses  []error
}

func newTested(q *query) *tested {
	return &tested{make([]bool, len(q.tests)), make([]error, len(q.tests))}
}

func (t *tested) hit(i int)             { t.matched[i] = true }
func (t *tested) miss(i int, why error) { t.misses[i] = why }

func (t *tested) check(q *query) error {
	if i := slices.Index(t.matched, false); i >= 0 {
		return fmt.Errorf("cannot test %s: %w", q.tests[i], t.misses[i])
	}
	return nil
}
