package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Predictor is a column in the rows that are searched. A null means not applicable.
type Predictor struct {
	// Expr is its main effect in a formula.
	Expr   *formula.Expr
	Column *arrowio.Column
	Factor bool
	// DesignEffect, if above 1, is how much clustering inflates a test of its terms.
	DesignEffect float64

	main   Form
	curves []Form
	levels frame.Factor // of a factor
	skewed bool
	floor  float64 // under the argument of its log, or 0
}

// NewPredictor finds the forms that suit a column's values. least is the least value that it has in
// any row of the whole table, and imputed says that an imputation could give it a lower one.
func NewPredictor(e *formula.Expr, column *arrowio.Column, factor bool, least float64, imputed bool) *Predictor {
	p := &Predictor{Expr: e, Column: column, Factor: factor}
	p.main = Form{Predictor: p}
	if factor {
		p.levels = frame.FactorOf(column.Values())
		return p
	}
	sorted := p.sample()
	slices.Sort(sorted)
	if len(sorted) == 0 || sorted[0] == sorted[len(sorted)-1] {
		return p
	}
	mean, sd := stat.MeanStdDev(sorted, nil)
	if !(sd > 0) || math.IsInf(sd, 0) {
		return p
	}
	p.skewed = stat.Skew(sorted, nil) > 1.5
	if math.Abs(mean) > sd/2 {
		p.main.Constant = rounded(mean, sd/2)
	}
	p.addIndicators(sorted)
	if len(slices.Compact(slices.Clone(sorted))) > 3 {
		p.addLog(sorted, least, imputed)
		p.addBends(sorted, sd)
	}
	return p
}

// sample returns enough of the values to place knots by.
func (p *Predictor) sample() []float64 {
	const enough = 1000
	values := p.Column.Values()
	sample := make([]float64, 0, min(len(values), enough))
	for i := 0; i < len(values); i += len(values)/enough + 1 {
		if !math.IsNaN(values[i]) {
			sample = append(sample, values[i])
		}
	}
	return sample
}

// addIndicators offers each of a few values, which may be codes, and otherwise a mass at either end.
func (p *Predictor) addIndicators(sorted []float64) {
	const mostCodes, leastShare = 10, 0.05
	values := slices.Compact(slices.Clone(sorted))
	if len(values) < 3 {
		return
	}
	for k, value := range values {
		isEnd := k == 0 || k == len(values)-1
		if !isEnd && len(values) > mostCodes {
			continue
		}
		first, _ := slices.BinarySearch(sorted, value)
		next, _ := slices.BinarySearch(sorted, math.Nextafter(value, math.Inf(1)))
		isMass := isEnd && float64(next-first) >= leastShare*float64(len(sorted))
		if next-first >= 5 && (len(values) <= mostCodes || isMass) {
			p.curves = append(p.curves, Form{Predictor: p, Shape: Equal, Constant: value})
		}
	}
}

// addLog offers the log of values that are not negative. If some are zero it adds the tenth
// percentile of the rest.
func (p *Predictor) addLog(sorted []float64, least float64, imputed bool) {
	if least < 0 || sorted[len(sorted)-1] < 1.2*sorted[0] {
		return
	}
	log := Form{Predictor: p, Shape: Log}
	firstPositive, _ := slices.BinarySearch(sorted, math.SmallestNonzeroFloat64)
	positive := sorted[firstPositive:]
	if least == 0 {
		log.Offset = rounded(positive[len(positive)/10], positive[len(positive)/10])
	}
	if imputed {
		p.floor = math.Pow10(int(math.Floor(math.Log10(least+log.Offset))) - 1)
	}
	middle := sorted[len(sorted)/2] + log.Offset
	log.Constant = rounded(middle, middle/10)
	p.curves = append(p.curves, log)
}

// addBends offers a square, unless a long tail would run away with it, and hinges at five quantiles.
func (p *Predictor) addBends(sorted []float64, sd float64) {
	if !p.skewed {
		p.curves = append(p.curves, Form{Predictor: p, Shape: Square, Constant: p.main.Constant})
	}
	quantile := func(share float64) float64 { return sorted[int(share*float64(len(sorted)))] }
	resolution := sd / 5
	if spread := quantile(0.75) - quantile(0.25); spread > 0 {
		resolution = min(resolution, spread/5)
	}
	for _, share := range []float64{0.1, 0.25, 0.5, 0.75, 0.9} {
		hinge := Form{Predictor: p, Shape: Hinge, Constant: rounded(quantile(share), resolution)}
		below, _ := slices.BinarySearch(sorted, hinge.Constant)
		notAbove, _ := slices.BinarySearch(sorted, math.Nextafter(hinge.Constant, math.Inf(1)))
		if min(below, len(sorted)-notAbove) >= fewestRows && !slices.Contains(p.curves, hinge) {
			p.curves = append(p.curves, hinge)
		}
	}
}

// fewestRows is what each side of a knot, or a level with its own spread, needs.
const fewestRows = 15

// literal writes one of the predictor's values.
func (p *Predictor) literal(value float64) string {
	switch p.Column.Type() {
	case arrowio.Category:
		return (&formula.Expr{Kind: formula.Text, Word: p.Column.Levels()[int(value)]}).String()
	case arrowio.Boolean:
		return (&formula.Expr{Kind: formula.Logical, Value: value}).String()
	}
	return number(value)
}

// Applies reports whether the predictor has a value in every row.
func (p *Predictor) Applies() bool { return !math.IsNaN(floats.Sum(p.Column.Values())) }

// columns evaluates a form: one column, or a factor's dummies.
func (f Form) columns() [][]float64 {
	p := f.Predictor
	if p.Factor && f.Shape == Main {
		return p.dummies()
	}
	return [][]float64{f.atEach(p.Column.Values())}
}

func (p *Predictor) dummies() [][]float64 {
	dummies := make([][]float64, max(len(p.levels.Values)-1, 0))
	for k := range dummies {
		dummies[k] = make([]float64, p.Column.Len())
	}
	for i, code := range p.levels.Codes {
		if code > 0 {
			dummies[code-1][i] = 1
		}
	}
	return dummies
}

// absence returns the indicator of the rows where the predictor does not apply, if there are any.
func (p *Predictor) absence() [][]float64 {
	if p.Applies() {
		return nil
	}
	column := make([]float64, p.Column.Len())
	for i, x := range p.Column.Values() {
		if math.IsNaN(x) {
			column[i] = 1
		}
	}
	return [][]float64{column}
}

// ManyValued reports whether a predictor has enough values to have been given knots.
func (p *Predictor) ManyValued() bool {
	const fewest = 20
	distinct := make([]float64, 0, fewest)
	for _, value := range p.sample() {
		if !slices.Contains(distinct, value) {
			distinct = append(distinct, value)
		}
		if len(distinct) == fewest {
			return true
		}
	}
	return false
}

// In returns the predictor in some of its rows, with the same forms.
func (p *Predictor) In(rows []int32) *Predictor {
	part := *p
	part.Column = p.Column.WithValues(frame.Gather(p.Column.Values(), rows))
	if p.Factor {
		part.levels = frame.FactorOf(part.Column.Values())
	}
	part.main.Predictor = &part
	part.curves = slices.Clone(p.curves)
	for i := range part.curves {
		part.curves[i].Predictor = &part
	}
	return &part
}

// DropValues ends the predictor's part in any search. Its forms can still be written and evaluated at a value.
func (p *Predictor) DropValues() {
	p.Column = p.Column.WithValues(nil)
	p.levels = frame.Factor{}
}

// logOrMain returns the predictor's log, if it has one.
func (p *Predictor) logOrMain() Form {
	if at := slices.IndexFunc(p.curves, func(f Form) bool { return f.Shape == Log }); at >= 0 {
		return p.curves[at]
	}
	return p.main
}
