package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Means, proportions and ratios are all ratios of two weighted totals.

func linearizeMean(s *sample, st *statistic, rows *membership) (*linear, error) {
	return s.linearizeEach(st, rows, false, &argument{values: s.ones})
}

// linearizeProp gives the share of each class; of a condition, the share where it holds.
func linearizeProp(s *sample, st *statistic, rows *membership) (*linear, error) {
	kind, err := s.kindOf(st.args[0])
	if err != nil {
		return nil, err
	}
	classes := kind != frame.Conditions || st.args[0].Bare().Kind == formula.Column
	return s.linearizeEach(st, rows, classes, &argument{values: s.ones})
}

// linearizeTotal gives a total; of categories, the count of each class.
func linearizeTotal(s *sample, st *statistic, rows *membership) (*linear, error) {
	kind, err := s.kindOf(st.args[0])
	if err != nil {
		return nil, err
	}
	return s.linearizeEach(st, rows, kind == frame.Categories, nil)
}

func linearizeRatio(s *sample, st *statistic, rows *membership) (*linear, error) {
	denominator, err := s.evaluate(st.args[1], asNumbers, rows)
	if err != nil {
		return nil, err
	}
	return s.linearizeEach(st, rows, false, &denominator[0])
}

// linearizeEach linearizes the total of the first argument, or of each of its
// classes, over the total of the denominator if there is one.
func (s *sample) linearizeEach(st *statistic, rows *membership, classes bool, denominator *argument) (*linear, error) {
	as := asNumbers
	if arg := st.args[0].Bare(); classes && s.filling != nil && arg.Kind == formula.Column {
		// Imported probabilities may have a class that no row is certain of.
		as = func(table *arrowio.Table, e *formula.Expr) ([]argument, error) {
			return indicatorsOf(table, e, s.filling.classes[arg.Word])
		}
	} else if classes {
		as = asClasses
	}
	numerators, err := s.evaluate(st.args[0], as, rows)
	if err != nil {
		return nil, err
	}
	l := s.linearizeTotals(numerators, denominator, rows)
	for k, numerator := range numerators {
		l.terms[k].termName = termName{name: st.term + numerator.class, group: st.term, rank: numerator.rank}
	}
	if l.classes = classes; st.call.Is(formula.Call, "prop", "mean") && numerators[0].indicator {
		l.scale = ScaleProportion
	}
	return l, nil
}

func (s *sample) linearizeTotals(numerators []argument, denominator *argument, rows *membership) *linear {
	l := &linear{terms: make([]linearTerm, len(numerators)), rows: rows}
	for k, numerator := range numerators {
		if denominator == nil {
			l.terms[k] = s.total(numerator, rows)
		} else {
			l.terms[k] = s.ratio(numerator, *denominator, rows)
		}
	}
	if s.design == nil || s.design.Replicates() == nil {
		return l
	}
	l.reweigh = func(weights []float64) (values [][]float64, _ error) {
		for _, numerator := range numerators {
			values = append(values, s.totals(weights, numerator.values, rows))
		}
		if denominator != nil {
			divisors := s.totals(weights, denominator.values, rows)
			for _, totals := range values {
				floats.Div(totals, divisors)
			}
		}
		return values, nil
	}
	return l
}

func (s *sample) totals(weights, values []float64, rows *membership) []float64 {
	if s.tape != nil {
		return s.tape.next(func() []float64 { return s.ownTotals(weights, values, rows) })
	}
	return s.ownTotals(weights, values, rows)
}

func (s *sample) ownTotals(weights, values []float64, rows *membership) []float64 {
	if rows.whole {
		return []float64{floats.Dot(weights, values)}
	}
	totals := make([]float64, len(s.domains.keys))
	for row, d := range rows.of {
		if d >= 0 {
			totals[d] += weights[row] * values[row]
		}
	}
	return totals
}

func (s *sample) total(y argument, rows *membership) linearTerm {
	term := linearTerm{values: s.totals(s.weights, y.values, rows), influence: s.column()}
	for row, d := range rows.of {
		if d >= 0 {
			term.influence[row] = s.weights[row] * y.values[row]
		}
	}
	term.sensitivity.add(y.slopes, rows.weigh(func(_, row int32) float64 { return s.weights[row] }))
	return term
}

// ratio is R = Σwy/Σwx, with influence w(y − Rx)/Σwx.
func (s *sample) ratio(y, x argument, rows *membership) linearTerm {
	ratios, scales := s.totals(s.weights, y.values, rows), s.totals(s.weights, x.values, rows)
	for d, total := range scales {
		if ratios[d], scales[d] = ratios[d]/total, 1/total; math.IsInf(total, 0) {
			ratios[d] = math.NaN()
		}
	}
	term := linearTerm{values: ratios, influence: s.column()}
	// Slices of one known length spare the loop its bounds checks.
	n := len(rows.of)
	influence, weights, ys, xs := term.influence[:n], s.weights[:n], y.values[:n], x.values[:n]
	for row, d := range rows.of {
		if d >= 0 {
			influence[row] = weights[row] * (ys[row] - ratios[d]*xs[row]) * scales[d]
		}
	}
	if len(y.slopes)+len(x.slopes) > 0 {
		term.sensitivity.add(y.slopes, rows.weigh(func(d, row int32) float64 { return s.weights[row] * scales[d] }))
		term.sensitivity.add(x.slopes, rows.weigh(func(d, row int32) float64 { return -s.weights[row] * ratios[d] * scales[d] }))
	}
	return term
}
