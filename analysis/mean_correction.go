package analysis

import (
	"context"
	"slices"

	"github.com/mi/mi/models"
)

// sensitivity holds derivatives with respect to conditional means.
type sensitivity []variableSensitivity

type variableSensitivity struct {
	variable *filledVariable
	a        []float64 // one for each of its filled rows
}

// add applies the chain rule: it adds inner, times each row's factor.
func (s *sensitivity) add(inner sensitivity, factor func(row int32) float64) {
	for _, part := range inner {
		at := slices.IndexFunc(*s, func(own variableSensitivity) bool { return own.variable == part.variable })
		if at < 0 {
			at = len(*s)
			*s = append(*s, variableSensitivity{part.variable, make([]float64, len(part.a))})
		}
		sums := (*s)[at].a
		for i, row := range part.variable.rows {
			// A row that is left out may have no finite slope.
			if f := factor(row); f != 0 {
				sums[i] += f * part.a[i]
			}
		}
	}
}

// addCorrections finds the sums behind C1 and C2 for every domain (Schafer and
// Schenker 2000, equations 14 and 15; weighted, equations 18 and 19 of their
// survey paper).
func (r *run) addCorrections(ctx context.Context, cells []cell, s sensitivity, d *domains) error {
	for _, part := range s {
		v := part.variable
		var groups []int32
		if !d.whole {
			groups = make([]int32, len(v.rows))
		}
		for i, row := range v.rows {
			domain := d.of[row]
			if groups != nil {
				groups[i] = domain
			}
			if domain >= 0 {
				variance := part.a[i] * part.a[i] * v.predictor.Variance(v.means[i])
				cells[domain].filling.Prediction += variance
				cells[domain].filling.Hidden += (1 - r.design.Fraction(int(row))) * variance
			}
		}
		gradients, err := v.predictor.Gradients(ctx, part.a, v.means, groups, len(cells), models.Options{Threads: r.options.Threads})
		if err != nil {
			return err
		}
		for domain, gradient := range gradients {
			cells[domain].filling.Parameter += v.predictor.ParameterVariance(gradient)
		}
	}
	return nil
}
