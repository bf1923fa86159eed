// Package substantive has the analysis models that imputations are to agree with: the substantive models
// of Bartlett, Seaman, White and Carpenter (2015). It reads them, draws their parameters, and gives their
// likelihoods as functions of a covariate.
package substantive

import (
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

const option fault.Option = "compatible"

// Analysis is a regression as the analyst wrote it.
type Analysis struct {
	Call *formula.Expr
	// Outcome has one expression, or the time and the event.
	Outcome []*formula.Expr
	Terms   formula.Terms

	family *family
}

// Parse reads a model as an analysis does.
func Parse(text string) (Analysis, error) {
	estimand, err := estimator.Parse(text)
	if err != nil {
		return Analysis{}, err
	}
	st := estimand.Statistics[0]
	a := Analysis{Call: st.Call, Outcome: st.Args, Terms: st.Predictors}
	at := slices.IndexFunc(families, func(f *family) bool { return f.name == st.Name })
	refuse := func(format string, args ...any) (Analysis, error) {
		return Analysis{}, st.Call.Locate(fault.New(fault.Unsupported, option, format, args...))
	}
	switch {
	case at < 0:
		return refuse("%s takes a model written as lm(), logit(), poisson() or cox(), as in lm(y ~ x*z)", option)
	case st.Where != nil:
		return refuse("a model in %s is of every row; leave out where, and multiply its terms by the condition", option)
	case mentions(st.Call, func(e *formula.Expr) bool { return e.Kind == formula.Dot }) || len(a.Terms.Used()) == 0:
		return refuse("name the predictors of a model in %s", option)
	case mentions(st.Call, frame.ReadsOtherRows) || mentions(st.Call, frame.IsHazard):
		return refuse("the terms of a model in %s must be of one row at a time; leave out those that read others", option)
	}
	a.family = families[at]
	return a, nil
}

// fixedTerms returns the terms as the chains fit them. The knots of each spline are written out from the values
// that are known. Each offset is a predictor, which nests the analysis and any other of the same outcome.
func (a Analysis) fixedTerms(table *arrowio.Table) (formula.Terms, error) {
	labels := Labels(a.Terms)
	for _, offset := range a.Terms.Offsets {
		labels = append(labels, AsPredictors(offset.Args)...)
	}
	sum, err := Sum(labels) // A copy, so that Call stays as it was written.
	if err == nil {
		err = frame.WriteKnots(table, sum)
	}
	if err != nil {
		return formula.Terms{}, err
	}
	return formula.Expand(sum)
}

func mentions(e *formula.Expr, matches func(*formula.Expr) bool) bool {
	return matches(e) || slices.ContainsFunc(e.Args, func(arg *formula.Expr) bool { return mentions(arg, matches) })
}

// Labels returns each of the terms as it is written.
func Labels(terms formula.Terms) []string {
	labels := make([]string, len(terms.Products))
	for i := range labels {
		labels[i] = terms.Label(i)
	}
	return labels
}

// Sum returns the right side of a formula with these terms.
func Sum(labels []string) (*formula.Expr, error) {
	if len(labels) == 0 {
		return formula.Sum(nil), nil
	}
	var distinct []string
	for _, label := range labels {
		if !slices.Contains(distinct, label) {
			distinct = append(distinct, label)
		}
	}
	return formula.Parse(strings.Join(distinct, " + "))
}

func termsOf(labels []string) (formula.Terms, error) {
	sum, err := Sum(labels)
	if err != nil {
		return formula.Terms{}, err
	}
	return formula.Expand(sum)
}

// AsPredictors returns the terms by which an outcome enters another variable's model. For a survival time
// those are the event and the Nelson–Aalen hazard (White and Royston 2009).
func AsPredictors(outcome []*formula.Expr) []string {
	asTerm := func(e *formula.Expr) string {
		if e.Kind == formula.Column || e.Kind == formula.Call {
			return e.String()
		}
		return "I(" + e.String() + ")"
	}
	if len(outcome) == 1 {
		return []string{asTerm(outcome[0])}
	}
	return []string{asTerm(outcome[1]), frame.NelsonAalen(outcome[0], outcome[1]).String()}
}
