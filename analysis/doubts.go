package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/suggest"
)

// fewPSUs leaves a variance under eight degrees of freedom, at which its own
// relative error passes a half.
const fewPSUs = 8

// doubts collects the warnings about one estimand, each with the estimates that it concerns.
type doubts []doubt

type doubt struct {
	code, before, after string // the message's text around the list
	subjects            []string
}

func (d *doubts) add(code, before, after, subject string) {
	at := slices.IndexFunc(*d, func(known doubt) bool { return known.code == code && known.after == after })
	if at < 0 {
		at, *d = len(*d), append(*d, doubt{code: code, before: before, after: after})
	}
	if known := &(*d)[at]; len(known.subjects) == 0 || known.subjects[len(known.subjects)-1] != subject {
		known.subjects = append(known.subjects, subject)
	}
}

func (d *doubts) leaveOut(why, subject string) { d.add("undefined", "is left out for", why, subject) }

func describe(term string, by Domain) string {
	if len(by) == 0 {
		return term
	}
	return strings.TrimSpace(term + " [" + by.String() + "]")
}

func (p *pooling) inSomeImputation() string {
	if len(p.answers) > 1 {
		return ", in at least one imputation"
	}
	return ""
}

// unusable says why a domain has no estimates at all, if it has none.
func (p *pooling) unusable(parts []*domainAnswer) string {
	if parts == nil {
		return "no row with weight and the values that it needs is selected" + p.inSomeImputation()
	}
	for _, part := range parts {
		switch fit := part.regression; {
		case fit == nil:
		case fit.problem != nil:
			return fit.problem.Error() + p.inSomeImputation()
		case !slices.Equal(fit.references, parts[0].regression.references):
			return fmt.Sprintf("its reference levels differ between imputations (%s, and %s), so the coefficients cannot be compared",
				suggest.List(parts[0].regression.references), suggest.List(fit.references))
		}
	}
	return ""
}

func (p *pooling) whyUndefined(parts []*domainAnswer) string {
	switch {
	case p.estimand == nil:
		return "it is not in every imputation"
	case parts[0].regression != nil:
		return "the level is absent, or other terms determine it" + p.inSomeImputation()
	case slices.ContainsFunc(p.estimand.statistics, (*statistic).isQuantile):
		return "the rows are too few to put a 95% interval around so extreme a quantile" + p.inSomeImputation()
	}
	return "it divides by zero or leaves a function's range" + p.inSomeImputation()
}

func (p *pooling) judge(e Estimate, d domainPool) {
	subject, psus := describe(e.Term, e.By), 0
	p.judgeRule(e, d.df, subject)
	if p.estimand == nil {
		return
	}
	for _, part := range d.parts {
		if psus = max(psus, part.psus); part.regression != nil {
			p.judgeFit(part.regression, e.By)
		}
	}
	// Where the variance is next to nothing, only rounding varies.
	if census := p.layout.FPC != "" && e.Variance.Total == 0; psus < 2 || !census && e.SE() <= 1e-14*math.Abs(e.Estimate) {
		p.doubts.add("no-variance", "has no usable standard error for", "the rows lie in one PSU, or all have the same value; do not publish it", subject)
	} else if psus <= fewPSUs && psus <= p.df {
		p.doubts.add("few-psus", fmt.Sprintf("rests on %d or fewer PSUs for", fewPSUs), "its standard error is unsteady and its interval too short; merge small domains", subject)
	}
}

// judgeRule is for the rules that subtract, and the one that stands in for them.
func (p *pooling) judgeRule(e Estimate, completeDF float64, subject string) {
	const fewestDF = 2
	rule, m := p.scheme.Rule, &p.manifest
	subtracts := rule == combine.RuleFullSynthetic || rule == combine.RuleMissingSynthetic || rule == combine.RuleExternalValidation
	if e.Fallback {
		p.doubts.add("variance-fallback", "has a variance that is not positive by its rule for", "another was used; make the release with a larger m", subject)
	} else if subtracts && e.DF < fewestDF && e.DF != completeDF {
		p.doubts.add("few-imputations", "has a variance on under 2 degrees of freedom for", "its standard error is mostly noise, and may be far too small; make the release with a larger m", subject)
	}
	if simple := rule == combine.RuleSimpleSynthetic || rule == combine.RuleFullSynthetic && e.Fallback; simple && (m.OriginalDF > 0 || m.OriginalIncomplete) {
		p.doubts.add("simple-original", "takes the real data for a complete simple random sample in",
			"they had a design or missing values, so its standard error may be far too small; use the rule full-synthetic, with an m of 100 or more", subject)
	}
}

func (p *pooling) judgeReferences(fit *fitSummary, by Domain) {
	switch {
	case fit == nil:
	case p.references == nil:
		p.references = append([]string{}, fit.references...)
	case !slices.Equal(fit.references, p.references):
		p.doubts.add("reference-varies", "has other reference levels than in its first domain for",
			"a level is absent there, so coefficients of the same name cannot be compared; merge levels", describe(strings.Join(fit.references, ", "), by))
	}
}

func (p *pooling) judgeFit(fit *fitSummary, by Domain) {
	const overdispersed = 1.5
	if len(fit.aliased) > 0 {
		p.doubts.add("aliased", "has no estimate for", "earlier terms determine it; remove it, or merge levels", describe(strings.Join(fit.aliased, ", "), by))
	}
	if fit.penalized {
		p.doubts.add("separation", "is penalised, to stay finite, for", "the predictors separate the outcome in some rows; merge sparse levels", describe("its fit", by))
	}
	if fit.dispersion > overdispersed {
		p.doubts.add("overdispersed", "has counts that vary far more than the Poisson model allows in", "its standard errors are too small; use --robust", describe("its fit", by))
	}
}

// report turns the doubts into warnings, or into an error if nothing could be estimated.
func (p *pooling) report(estimated bool) error {
	if !estimated {
		why := p.unusable(nil)
		if len(p.doubts) > 0 {
			why = p.doubts[0].after
		}
		return fmt.Errorf("%s cannot be estimated: %s; check the condition and the data", p.name, why)
	}
	for _, d := range p.doubts {
		p.result.warn(d.code, "%s %s %s: %s", p.name, d.before, suggest.List(d.subjects), d.after)
	}
	var dropped, lost int
	for _, a := range p.answers {
		dropped, lost = max(dropped, a.dropped), max(lost, a.lost)
	}
	if lost > 0 {
		p.result.warn("lost-replicates", "%s has no value in as many as %d replicate(s), which were left out, so its standard errors may be too small; merge small domains or levels", p.name, lost)
	}
	if dropped > 0 {
		p.warnOfDropped(dropped)
	}
	return nil
}

func (p *pooling) warnOfDropped(dropped int) {
	columns := slices.Concat(p.estimand.columns(), p.query.domainColumns())
	for _, v := range p.manifest.Variables {
		if v.Universe != "" && slices.Contains(columns, v.Name) {
			p.result.warn("dropped-rows", "%s leaves out %d row(s) in which a value that it needs is missing or not applicable; %q applies only where %s", p.name, dropped, v.Name, v.Universe)
			return
		}
		if v.Derive != "" && slices.Contains(columns, v.Name) {
			p.result.warn("dropped-rows", "%s leaves out %d row(s) in which a value that it needs is missing or not applicable; %q applies only where its inputs do", p.name, dropped, v.Name)
			return
		}
	}
	p.result.warn("dropped-rows", "%s leaves out %d row(s) in which a value that it needs is missing; impute those columns to use every row", p.name, dropped)
}

// adviseOnM speaks for the estimate that needs the most imputations.
func (r *Result) adviseOnM() {
	if r.Rule != combine.RuleBarnardRubin && r.Rule != combine.RuleRubin || len(r.Estimates) == 0 {
		return
	}
	worst := slices.MaxFunc(r.Estimates, func(a, b Estimate) int { return cmp.Compare(a.FMI, b.FMI) })
	if m, needed := len(worst.Imputations), combine.ImputationsNeeded(worst.FMI, len(worst.Imputations)); needed > m {
		r.warn("few-imputations", "with m = %d, the standard error of %s in %s could change by more than 5%% if the data were imputed again (its fmi is %.2f); m = %d would steady it",
			m, describe(worst.Term, worst.By), worst.Estimand, worst.FMI, needed)
	}
}
