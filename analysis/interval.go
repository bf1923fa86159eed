package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/estimator"
)

// IntervalMethod is a way to form the confidence interval of a proportion.
type IntervalMethod string

// The methods.
const (
	IntervalWald         IntervalMethod = "wald"          // p ± t·se, which may leave 0–1
	IntervalLogit        IntervalMethod = "logit"         // the same on the logit scale, carried back
	IntervalKornGraubard IntervalMethod = "korn-graubard" // Clopper and Pearson's, at the effective sample size
)

// IntervalMethods lists the methods.
func IntervalMethods() []IntervalMethod {
	return []IntervalMethod{IntervalWald, IntervalLogit, IntervalKornGraubard}
}

func (q *query) checkInterval() error {
	if q.interval != "" && !slices.Contains(IntervalMethods(), q.interval) {
		return fault.New(fault.InvalidOption, "interval", "unknown interval %q; %s",
			q.interval, suggest.Hint(q.interval, IntervalMethods()))
	}
	for _, e := range q.estimands {
		st := e.Statistics[0]
		if q.interval == IntervalKornGraubard && st.Call == e.Expr.Bare() && st.Scale == estimator.Proportion && st.NotBinomial {
			return st.Call.Locate(fault.New(fault.Unsupported, "interval",
				"Korn and Graubard's interval is for a share of the rows, which %s is not; use %s",
				st.Subject(), fault.Set("interval", IntervalLogit)))
		}
	}
	return nil
}

// isProportion reports whether an estimand is one in every table. The mean of a number is if that is all 0 and 1.
func isProportion(answers []answer) bool {
	return !slices.ContainsFunc(answers, func(a answer) bool { return a.scale != ScaleProportion && !a.binary })
}

// setInterval gives a proportion the interval that was asked for. Without one, its scale decides.
func (e *Estimate) setInterval(method IntervalMethod) {
	if method != "" {
		e.Scale = ScaleProportion
		e.IntervalMethod = method
	}
}

var waldOutOfRange = caveat{"interval-range", "has a Wald limit outside 0 to 1 for",
	"use --interval logit or --interval korn-graubard, which stay in range"}

var shareOutOfRange = caveat{"interval-range", "is outside 0 to 1, and so has Wald's interval, for",
	"negative weights are the cause; use --calibrate-method raking or --calibrate-bounds"}

// checkRange is for a proportion. One that is itself out of range can have no interval but Wald's.
func (c *caveats) checkRange(e *Estimate) {
	const rounding = 1e-12
	if e.Estimate < -rounding || e.Estimate > 1+rounding {
		e.setInterval(IntervalWald)
		c.add(shareOutOfRange, describe(e.Term, e.By))
		return
	}
	if lower, upper := e.Limits(); lower < -rounding || upper > 1+rounding {
		c.add(waldOutOfRange, describe(e.Term, e.By))
	}
}

// unusedIntervalWarnings takes a query's own estimates.
func unusedIntervalWarnings(q *query, estimates []Estimate) (w warnings) {
	if q.interval != "" && !slices.ContainsFunc(estimates, func(e Estimate) bool { return e.IntervalMethod != "" }) {
		w.add("interval-unused", "the interval %s is for proportions, and no estimand is one, so each has its usual "+
			"interval; write prop(class), or the mean of a condition or of a variable that is 0 or 1", q.interval)
	}
	return w
}

// effectiveSize is that of a simple random sample which gives a proportion the same variance, but at most
// the rows.
func (e Estimate) effectiveSize() float64 {
	n, p := float64(e.Rows), e.Estimate
	if p <= 0 || p >= 1 {
		return n
	}
	return min(n, p*(1-p)/e.Variance.Total)
}

// kornGraubard is the interval of Korn and Graubard (1998), as NCHS applies it (Parker and others 2017). The
// effective size shrinks by (t_{n−1}/t_df)² for a variance on few degrees of freedom, and never passes the n rows.
// For a release, the variance and the degrees of freedom are the pooled ones.
func (e Estimate) kornGraubard(level float64) (lower, upper float64) {
	if !(level > 0 && level < 1) {
		return math.NaN(), math.NaN()
	}
	n, p := float64(e.Rows), min(max(e.Estimate, 0), 1)
	ratio := studentQuantile(level, max(n-1, 1)) / studentQuantile(level, e.DF)
	size := min(n, e.effectiveSize()*ratio*ratio)
	x, tail := size*p, (1-level)/2
	lower, upper = 0, 1
	if x > 0 {
		lower = betaQuantile(tail, x, size-x+1)
	}
	if x < size {
		upper = 1 - betaQuantile(tail, size-x, x+1)
	}
	return lower, upper
}

// studentQuantile is the t of a two-sided interval.
func studentQuantile(level, df float64) float64 {
	_, upper := combine.Complete(combine.Estimate{Variance: 1}, df).Interval(level)
	return upper
}

// betaQuantile bisects, which is safe even for the tiny shapes of a rare class on few degrees of freedom.
func betaQuantile(p, a, b float64) float64 {
	low, high := 0.0, 1.0
	for range 64 {
		if middle := (low + high) / 2; mathext.RegIncBeta(a, b, middle) < p {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
