package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Spread returns the forms on which the log of some residuals' size depends, and that log as they
// predict it. There are at most room, each one column, and none of the predictor that is left out.
func (s *Space) Spread(residuals []float64, room int, leftOut *Predictor) (forms []Form, logSizes []float64) {
	sizes := LogSizes(residuals)
	if sizes == nil {
		return nil, nil
	}
	d := s.spreadDesign(leftOut)
	if len(d.candidates) == 0 {
		return nil, nil
	}
	spread := &Fit{space: s, response: centred(Response{sizes}), columns: s.mains[:1], room: room}
	s.step([]*Fit{spread}, d, len(d.candidates))
	for _, term := range spread.Terms {
		forms = append(forms, term[0])
	}
	return forms, floats.SubTo(sizes, sizes, spread.Residuals[0])
}

// spreadDesign is kept, since the residuals of each scale and each round are searched among the same forms.
func (s *Space) spreadDesign(leftOut *Predictor) *design {
	if d, known := s.spreads[leftOut]; known {
		return d
	}
	var candidates []Term
	for _, p := range s.predictors {
		if p != leftOut {
			for _, form := range p.spreadForms() {
				candidates = append(candidates, Term{form})
			}
		}
	}
	d := s.newDesign(s.mains[:1], candidates)
	if !d.isWide() {
		d.products = crossProducts(d.columns, s.roots)
	}
	s.spreads[leftOut] = d
	return d
}

// spreadForms leaves out what has a long tail, since the spread is its exponential.
func (p *Predictor) spreadForms() []Form {
	if !p.Applies() {
		return nil
	}
	var forms []Form
	if p.Factor {
		counts := make([]int, len(p.levels.Values))
		for _, code := range p.levels.Codes {
			counts[code]++
		}
		for level, count := range counts {
			if min(count, p.Column.Len()-count) >= fewestRows && (level > 0 || len(counts) > 2) {
				forms = append(forms, Form{Predictor: p, Shape: Equal, Constant: p.levels.Values[level]})
			}
		}
		return forms
	}
	if !p.skewed || len(p.curves) == 0 {
		forms = append(forms, p.main)
	}
	return append(forms, slices.DeleteFunc(slices.Clone(p.curves), func(f Form) bool { return f.Shape == Hinge && p.skewed })...)
}

// LogSizes returns log(|e| + c), with c 3% of the mean of |e|, so that a residual near zero
// is no outlier. It is nil if all are zero.
func LogSizes(residuals []float64) []float64 {
	offset := 0.03 * floats.Norm(residuals, 1) / float64(len(residuals))
	if !(offset > 0) {
		return nil
	}
	sizes := make([]float64, len(residuals))
	for i, e := range residuals {
		sizes[i] = math.Log(math.Abs(e) + offset)
	}
	return sizes
}

// Values evaluates a form that is one column.
func (f Form) Values() []float64 { return f.columns()[0] }
