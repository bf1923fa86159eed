package analysis

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/suggest"
)

// poolAll combines answers[table][estimand] into the result.
func (r *run) poolAll(answers [][]answer) error {
	position := 0
	for _, q := range r.queries {
		for _, e := range q.estimands {
			across := make([]answer, len(answers))
			for i := range answers {
				across[i] = answers[i][position]
			}
			position++
			if err := r.pool(q, e, across); err != nil {
				return err
			}
		}
	}
	return nil
}

// fewPSUs leaves a variance under eight degrees of freedom, at which its own
// relative error passes a half.
const fewPSUs = 8

// doubts lists the estimates of one estimand that need a warning.
type doubts struct{ undefined, noVariance, fewPSUs []string }

func (r *run) pool(q *query, e *estimand, answers []answer) error {
	al := align(answers)
	dropped := slices.MaxFunc(answers, func(a, b answer) int { return a.dropped - b.dropped }).dropped
	before := len(r.result.Estimates)
	var doubts doubts
	for _, key := range al.keys {
		for _, term := range al.terms {
			estimate := Estimate{Estimand: e.text, Term: term.name, Level: q.level, Dropped: dropped}
			if q.where != nil {
				estimate.Where = q.where.String()
			}
			for i, value := range key {
				estimate.By = append(estimate.By, Group{q.by[i], value.label})
			}
			cells, used := al.cells(key, term.name)
			if slices.ContainsFunc(cells, func(c cell) bool { return !c.defined() }) {
				doubts.undefined = append(doubts.undefined, estimate.describe())
				continue
			}
			estimate.Rows = int(math.Round(used))
			if err := r.infer(&estimate, cells); err != nil {
				return fmt.Errorf("%s: %w", e.text, err)
			}
			r.judge(&doubts, estimate, cells)
			r.result.Estimates = append(r.result.Estimates, estimate)
		}
	}
	const why = "no row with weight and the values that it needs is selected, or it divides by zero or leaves a function's range"
	if len(r.result.Estimates) == before {
		return e.expr.Errorf("%s cannot be estimated: %s%s; check the condition and the data", e.text, why, r.inSomeImputation())
	}
	if len(doubts.undefined) > 0 {
		r.warn("undefined", "%s is left out for %s: %s%s", e.text, suggest.List(doubts.undefined), why, r.inSomeImputation())
	}
	r.warnOfDoubts(q, e, doubts, dropped)
	return nil
}

func (r *run) inSomeImputation() string {
	if r.manifest.M > 1 {
		return ", in at least one imputation"
	}
	return ""
}

func (r *run) infer(estimate *Estimate, cells []cell) (err error) {
	df := float64(r.design.DF())
	if r.layout == (survey.Columns{}) {
		df = max(float64(estimate.Rows-1), 1)
	}
	estimate.Imputations = make([]combine.Estimate, len(cells))
	for i, c := range cells {
		estimate.Imputations[i] = c.Estimate
	}
	switch r.result.Rule {
	case combine.RuleConditionalMean:
		estimate.Inference = combine.ConditionalMean(cells[0].Estimate, cells[0].filling, df)
	case combine.RuleBarnardRubin:
		estimate.Inference, err = combine.BarnardRubin(estimate.Imputations, df)
	case combine.RuleRubin:
		estimate.Inference, err = combine.Rubin(estimate.Imputations)
	case combine.RuleComplete:
		var mean combine.Estimate
		for _, c := range cells {
			mean.Value += c.Value / float64(len(cells))
			mean.Variance += c.Variance / float64(len(cells))
		}
		estimate.Inference = combine.Complete(mean, df)
	}
	return err
}

func (r *run) judge(d *doubts, estimate Estimate, cells []cell) {
	switch psus := slices.MaxFunc(cells, func(a, b cell) int { return a.psus - b.psus }).psus; {
	case psus < 2 || estimate.Variance.Total > 0 && estimate.SE() < 1e-14*math.Abs(estimate.Estimate): // Only rounding varies.
		d.noVariance = append(d.noVariance, estimate.describe())
	case psus <= fewPSUs && psus <= r.design.DF():
		d.fewPSUs = append(d.fewPSUs, estimate.describe())
	}
}

func (r *run) warnOfDoubts(q *query, e *estimand, d doubts, dropped int) {
	if dropped > 0 {
		r.warnOfDropped(q, e, dropped)
	}
	if len(d.noVariance) > 0 {
		r.warn("no-variance", "%s has no usable standard error for %s: the rows lie in one PSU, or all have the same value; do not publish it",
			e.text, suggest.List(d.noVariance))
	}
	if len(d.fewPSUs) > 0 {
		r.warn("few-psus", "%s rests on %d or fewer PSUs for %s, so its standard error is unsteady and its interval too short; merge small domains",
			e.text, fewPSUs, suggest.List(d.fewPSUs))
	}
}

func (r *run) warnOfDropped(q *query, e *estimand, dropped int) {
	columns := slices.Concat(e.expr.Columns(), q.domainColumns())
	for _, v := range r.manifest.Variables {
		if v.Universe != "" && slices.Contains(columns, v.Name) {
			r.warn("dropped-rows", "%s leaves out %d row(s) in which a value that it needs is missing or not applicable; %q applies only where %s", e.text, dropped, v.Name, v.Universe)
			return
		}
	}
	r.warn("dropped-rows", "%s leaves out %d row(s) in which a value that it needs is missing; impute those columns to use every row", e.text, dropped)
}

func (e Estimate) describe() string {
	if len(e.By) == 0 {
		return e.Term
	}
	groups := make([]string, len(e.By))
	for i, group := range e.By {
		groups[i] = group.Column + " = " + group.Value
	}
	return e.Term + " [" + strings.Join(groups, ", ") + "]"
}
