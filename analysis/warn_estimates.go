package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/estimator"
)

// caveat is a warning about some of an estimand's estimates: "ESTIMAND finding SUBJECTS: advice".
type caveat struct{ code, finding, advice string }

// fewPSUs leaves a variance under eight degrees of freedom, at which its own relative error passes a half.
const fewPSUs = 8

var (
	noVariance = caveat{"no-variance", "has no usable standard error for",
		"its rows all have the same value, or vary in one PSU only; do not publish it"}
	onFewPSUs = caveat{"few-psus", fmt.Sprintf("rests on %d or fewer PSUs for", fewPSUs),
		"its standard error is unsteady; merge small domains"}
	varianceFallback = caveat{"variance-fallback", "has a variance that is not positive by its rule for",
		"another was used; make the release with a larger m"}
	onFewDF = caveat{"few-imputations", "has a variance on under 2 degrees of freedom for",
		"its standard error is mostly noise, and may be far too small; make the release with a larger m"}
	simpleOriginal = caveat{"simple-original", "takes the real data for a complete simple random sample in",
		"they had a design or missing values, so its standard error may be far too small; " +
			"use the rule full-synthetic, with an m of 100 or more"}
	referenceVaries = caveat{"reference-varies", "has other reference levels than in its first domain for",
		"a level is absent there, so coefficients of the same name cannot be compared; merge levels"}
	aliased = caveat{"aliased", "has no estimate for",
		"earlier terms determine it; remove it, or merge levels"}
	separation = caveat{"separation", "is penalised, to stay finite, for",
		"the predictors separate the outcome in some rows; merge sparse levels"}
	overdispersed = caveat{"overdispersed", "has counts that vary far more than the Poisson model allows in",
		"its standard errors are too small; use --robust"}
)

func leftOut(why string) caveat { return caveat{"undefined", "is left out for", why} }

// caveats collects those of one estimand, so that each makes one warning however many estimates it concerns.
type caveats []caveatSubjects

type caveatSubjects struct {
	caveat
	subjects []string
}

func (c *caveats) add(which caveat, subject string) {
	at := slices.IndexFunc(*c, func(known caveatSubjects) bool { return known.caveat == which })
	if at < 0 {
		*c = append(*c, caveatSubjects{which, []string{subject}})
		return
	}
	if known := &(*c)[at]; known.subjects[len(known.subjects)-1] != subject {
		known.subjects = append(known.subjects, subject)
	}
}

func (c caveats) warnings(estimand string) (w warnings) {
	for _, each := range c {
		w.add(each.code, "%s %s %s: %s", estimand, each.finding, suggest.List(each.subjects), each.advice)
	}
	return w
}

func describe(term string, by Domain) string {
	if len(by) == 0 {
		return term
	}
	return strings.TrimSpace(term + " [" + by.String() + "]")
}

func inSomeImputation(tables int) string {
	if tables > 1 {
		return ", in at least one imputation"
	}
	return ""
}

// whyUnusable says why a domain has no estimates at all, or is empty. The parts are nil if a table lacks it.
func whyUnusable(parts []*domainAnswer, tables int) string {
	if parts == nil {
		return "no row with weight and the values that it needs is selected" + inSomeImputation(tables)
	}
	for _, part := range parts {
		switch fit := part.regression; {
		case part.problem != "":
			return part.problem + inSomeImputation(tables)
		case fit == nil:
		case fit.Problem != nil:
			return fit.Problem.Error() + inSomeImputation(tables)
		case !slices.Equal(fit.References, parts[0].regression.References):
			return fmt.Sprintf("its reference levels differ between imputations (%s, and %s), "+
				"so the coefficients cannot be compared",
				suggest.List(parts[0].regression.References), suggest.List(fit.References))
		}
	}
	return ""
}

// whyUndefined says why a term has no estimate. The estimand is nil for estimates made elsewhere.
func whyUndefined(e *estimator.Estimand, tables int) string {
	if e == nil {
		return "it is not in every imputation"
	}
	why := "it divides by zero or leaves a function's range"
	if e.Statistics[0].Regression {
		why = "the level is absent, or other terms determine it"
	} else if st := e.Find(func(st *estimator.Statistic) bool { return st.Undefined != "" }); st != nil {
		why = st.Undefined
	}
	return why + inSomeImputation(tables)
}

// checkRule is for the rules that subtract one variance from another, and the one that stands in for them.
func (c *caveats) checkRule(e *Estimate, rule combine.Rule, completeDF float64, m *release.Manifest) {
	const fewestDF = 2
	subtracts := rule == combine.RuleFullSynthetic || rule == combine.RuleMissingSynthetic ||
		rule == combine.RuleExternalValidation
	if e.Fallback {
		c.add(varianceFallback, describe(e.Term, e.By))
	} else if subtracts && e.DF < fewestDF && e.DF != completeDF {
		c.add(onFewDF, describe(e.Term, e.By))
	}
	simple := rule == combine.RuleSimpleSynthetic || rule == combine.RuleFullSynthetic && e.Fallback
	if simple && (m.OriginalDF > 0 || m.OriginalIncomplete) {
		c.add(simpleOriginal, describe(e.Term, e.By))
	}
}

// checkFits passes on what went wrong with a regression in any table.
func (c *caveats) checkFits(parts []*domainAnswer, by Domain) {
	const mostDispersion = 1.5
	for _, part := range parts {
		fit := part.regression
		if fit == nil {
			continue
		}
		if len(fit.Aliased) > 0 {
			c.add(aliased, describe(strings.Join(fit.Aliased, ", "), by))
		}
		if fit.Penalized {
			c.add(separation, describe("its fit", by))
		}
		if part.covariance.ModelBased && fit.Overdispersion > mostDispersion {
			c.add(overdispersed, describe("its fit", by))
		}
	}
}

// checkPSUs is for a variance that rests on too little. With an fpc, one of zero can be that of a census,
// but a share of 0 or 1 has that in any sample.
func (c *caveats) checkPSUs(e *Estimate, parts []*domainAnswer, designDF int, fpc bool) {
	if e.NoVariance != "" {
		return
	}
	psus := 0
	for _, part := range parts {
		psus = max(psus, part.covariance.PSUs)
	}
	allOrNone := e.Scale == ScaleProportion && (e.Estimate == 0 || e.Estimate == 1)
	census := fpc && e.Variance.Total == 0 && !allOrNone
	onlyRounding := e.SE() <= 1e-14*math.Abs(e.Estimate)
	if psus < 2 || onlyRounding && !census {
		c.add(noVariance, describe(e.Term, e.By))
	} else if psus <= fewPSUs && psus <= designDF {
		c.add(onFewPSUs, describe(e.Term, e.By))
	}
}

// lossWarnings is for the replicates and the rows that an estimand could not use.
func lossWarnings(q *query, e *estimator.Estimand, answers []answer, variables []release.Variable) (w warnings) {
	lost, scale := 0, 0.0
	for _, a := range answers {
		for _, domain := range a.domains {
			if !domain.extent.OnePSU {
				lost = max(lost, domain.covariance.LostReplicates)
			}
			scale = max(scale, domain.covariance.ReplicateScale)
		}
	}
	const farthest = 2
	extensive := e.Find(func(st *estimator.Statistic) bool { return st.Extensive }) != nil
	if extensive && scale > 0 && max(scale, 1/scale) > farthest {
		w.add("replicate-scale", "the replicate weights add up to %.2g times the full-sample weights, so the standard error of %s, "+
			"which rests on a total, is out by that factor; put the two on one scale", scale, e.Text)
	}
	if lost > 0 {
		w.add("lost-replicates", "%s has no value in as many as %d replicate(s), which were left out, "+
			"so its standard errors may be too small; merge small domains or levels", e.Text, lost)
	}
	if dropped := mostDropped(answers); dropped > 0 {
		w.add("dropped-rows", "%s leaves out %d row(s) in which a value that it needs is missing%s%s",
			e.Text, dropped, orOutsideBreaks(e, q), adviceOnDropped(slices.Concat(e.Columns(), q.domainColumns()), variables))
	}
	return w
}

func mostDropped(answers []answer) int {
	dropped := 0
	for _, a := range answers {
		dropped = max(dropped, a.dropped)
	}
	return dropped
}

func adviceOnDropped(columns []string, variables []release.Variable) string {
	for _, v := range variables {
		switch {
		case !slices.Contains(columns, v.Name):
		case v.Universe != "":
			return fmt.Sprintf(" or not applicable; %q applies only where %s", v.Name, v.Universe)
		case v.Derive != "":
			return fmt.Sprintf(" or not applicable; %q applies only where its inputs do", v.Name)
		}
	}
	return "; impute those columns to use every row"
}

// adviceOnM speaks for the estimate that needs the most imputations. The m that it advises holds a standard
// error's change to 5%, even at the upper confidence limit of the fmi. Ordinary nonresponse misses that at the
// default m, so it warns only if six times as many are needed, when the change could be 5% × √6, or 12%.
func adviceOnM(rule combine.Rule, estimates []Estimate) (w warnings) {
	if rule != combine.RuleBarnardRubin && rule != combine.RuleRubin || len(estimates) == 0 {
		return nil
	}
	worst := slices.MaxFunc(estimates, func(a, b Estimate) int { return cmp.Compare(a.FMI, b.FMI) })
	m := len(worst.Imputations)
	const shortfall = 6
	if needed := combine.ImputationsNeeded(worst.FMI, m); needed > shortfall*m {
		w.add("few-imputations", "with m = %d, the standard error of %s in %s could change by more than 10%% "+
			"if the data were imputed again (its fmi is %.2f); m = %d would steady it",
			m, describe(worst.Term, worst.By), worst.Estimand, worst.FMI, needed)
	}
	return w
}
