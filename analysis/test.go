package analysis

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/hypothesis"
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

func (q *query) needsLikelihood() bool { return q.method == D3 || q.method == D4 }

func hasLikelihood(e *estimator.Estimand) bool { return e.Statistics[0].Likelihood }

// withLikelihoods names the estimands that have one, as in "a, b and c".
func withLikelihoods() string {
	names := estimator.Names(func(d *estimator.Descriptor) bool { return d.Likelihood })
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " and " + names[last]
}

func checkTests(queries []*query, rule combine.Rule, design survey.Spec) error {
	for _, q := range queries {
		if err := q.method.check(rule); err != nil {
			return err
		}
		switch {
		case !q.needsLikelihood():
		case design.Given() || q.robust:
			return fault.New(fault.Unsupported, "test_method", "the method %s compares likelihoods, "+
				"which do not hold under a survey design or %s; use d1", q.method, fault.Option("robust"))
		case !slices.ContainsFunc(q.estimands, hasLikelihood):
			return fault.New(fault.Unsupported, "test_method", "the method %s compares likelihoods, "+
				"which only %s have; use d1", q.method, withLikelihoods())
		}
	}
	return nil
}

func (m TestMethod) check(rule combine.Rule) error {
	holds := true
	switch m {
	case D2, D4:
		holds = rule == combine.RuleRubin || rule == combine.RuleBarnardRubin || rule == combine.RuleComplete
	case D3:
		holds = rule.Pools() || rule == combine.RuleComplete
	}
	if !holds {
		return fault.New(fault.Unsupported, "test_method", "the method %s does not hold under the rule %s; use d1", m, rule)
	}
	return nil
}

// addTests tests each hypothesis that is about this estimand's terms, in one domain. If it is one of
// several, a test that cannot be made there is only a warning.
func (p *pooling) addTests(ctx context.Context, result *Result, d *alignedDomain, oneOfSeveral bool) error {
	var w warnings
	for i, text := range p.query.tests {
		restrictions, err := hypothesis.Parse(text, d.terms)
		if errors.Is(err, hypothesis.ErrUnknownTerm) {
			p.matches[i].mismatch = err
			continue
		} else if err != nil {
			return err
		}
		p.matches[i].found = true

		test := Test{Estimand: p.name, By: d.by, Hypothesis: text, Method: p.query.method, Where: p.query.whereText()}
		if gap, found := d.gapUnder(restrictions); found {
			w.add("undefined", "the test of %s is left out%s, because %s has no estimate", text, test.within(), gap)
			continue
		}
		if term, found := d.noVarianceUnder(restrictions); found {
			w.add("undefined", "the test of %s is left out%s, because %s has no standard error", text, test.within(), term)
			continue
		}
		test.Test, err = p.test(ctx, d, i, restrictions)
		switch {
		case errors.Is(err, combine.ErrSingular) && oneOfSeveral:
			w.add("undefined", "the test of %s is left out%s, because %v", text, test.within(), err)
			continue
		case errors.Is(err, combine.ErrSingular):
			return fmt.Errorf("cannot test %s: %w; remove a restriction that the others imply, "+
				"or test fewer than the design has degrees of freedom", text, err)
		case err != nil:
			return fmt.Errorf("cannot test %s: %w", text, err)
		}
		if test.Fallback {
			w.add("test-fallback", "the test of %s%s has too few imputations or degrees of freedom for its usual "+
				"reference distribution, and uses a rougher one; raise m if you can", text, test.within())
		}
		result.Tests = append(result.Tests, test)
	}
	result.addWarnings(w)
	return nil
}

// gapUnder returns a term that has no estimate, although the restrictions involve others of its group.
func (d *alignedDomain) gapUnder(restrictions []models.Restriction) (name string, found bool) {
	for _, gap := range d.gaps {
		for j, term := range d.terms {
			if gap.Group != "" && term.Group == gap.Group && hypothesis.Involves(restrictions, j) {
				return gap.Name, true
			}
		}
	}
	return "", false
}

// test pools the query's index-th test. The Wald test comes first under every method, since it finds
// restrictions that are not independent.
func (p *pooling) test(
	ctx context.Context, d *alignedDomain, index int, restrictions []models.Restriction,
) (combine.Test, error) {
	vectors := make([]combine.Vector, len(d.vectors))
	for i, v := range d.vectors {
		vectors[i] = hypothesis.Project(v, restrictions)
	}
	wald, err := d.scheme.Wald(vectors)
	switch method := p.query.method; {
	case err != nil || method == D1 || method == D2 && len(vectors) == 1:
		return wald, err
	case method == D2:
		test, err := poolWaldStatistics(vectors)
		if p.design.Given() || p.estimand == nil && d.scheme.DF > 0 { // D2 itself knows nothing of a design's few PSUs.
			test.DF2 = min(test.DF2, d.scheme.DF)
		}
		return test, err
	case !hasLikelihood(p.estimand):
		return wald, useD1("only " + withLikelihoods() + " have likelihoods")
	}
	return p.likelihoodTest(ctx, d, index, len(restrictions))
}

// poolWaldStatistics is D2, from each table's χ².
func poolWaldStatistics(vectors []combine.Vector) (combine.Test, error) {
	chiSquares := make([]float64, len(vectors))
	for i := range vectors {
		own, err := combine.Scheme{Rule: combine.RuleComplete}.Wald(vectors[i : i+1])
		if err != nil {
			return own, err
		}
		chiSquares[i] = own.F * own.DF1
	}
	return combine.D2(chiSquares, len(vectors[0].Values))
}

// matches records whether each of a query's hypotheses was about any of its estimands.
type matches []match

type match struct {
	hypothesis string
	found      bool
	mismatch   error // with the last estimand that it was not about
}

func newMatches(hypotheses []string) matches {
	m := make(matches, len(hypotheses))
	for i, text := range hypotheses {
		m[i].hypothesis = text
	}
	return m
}

func (m matches) check() error {
	for _, each := range m {
		if !each.found {
			return fault.New(fault.InvalidFormula, "tests", "cannot test %s: %w", each.hypothesis, each.mismatch)
		}
	}
	return nil
}
