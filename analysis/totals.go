package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"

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
	if classes {
		as = asClasses
	}
	numerators, err := s.evaluate(st.args[0], as, rows)
	if err != nil {
		return nil, err
	}
	l := &linear{terms: make([]linearTerm, len(numerators)), rows: rows, classes: classes}
	for k, numerator := range numerators {
		if denominator == nil {
			l.terms[k] = s.total(numerator, rows)
		} else {
			l.terms[k] = s.ratio(numerator, *denominator, rows)
		}
		l.terms[k].name, l.terms[k].rank = st.term+numerator.class, numerator.rank
	}
	return l, nil
}

func (s *sample) totals(values []float64, rows *membership) []float64 {
	if rows.whole {
		return []float64{floats.Dot(s.weights, values)}
	}
	totals := make([]float64, len(s.domains.keys))
	for row, d := range rows.of {
		if d >= 0 {
			totals[d] += s.weights[row] * values[row]
		}
	}
	return totals
}

func (s *sample) total(y argument, rows *membership) linearTerm {
	term := linearTerm{values: s.totals(y.values, rows), influence: s.column()}
	for row, d := range rows.of {
		if d >= 0 {
			term.influence[row] = s.weights[row] * y.values[row]
		}
	}
	term.sensitivity.add(y.slopes, func(row int32) float64 {
		if rows.of[row] < 0 {
			return 0
		}
		return s.weights[row]
	})
	return term
}

// ratio is R = Σwy/Σwx, with influence w(y − Rx)/Σwx.
func (s *sample) ratio(y, x argument, rows *membership) linearTerm {
	ratios, scales := s.totals(y.values, rows), s.totals(x.values, rows)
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
	term.sensitivity.add(y.slopes, func(row int32) float64 {
		if d := rows.of[row]; d >= 0 {
			return s.weights[row] * scales[d]
		}
		return 0
	})
	term.sensitivity.add(x.slopes, func(row int32) float64 {
		if d := rows.of[row]; d >= 0 {
			return -s.weights[row] * ratios[d] * scales[d]
		}
		return 0
	})
	return term
}
