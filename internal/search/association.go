package search

import (
	"math"
	"slices"
)

// Association is the share of one variable's variance that another explains. For factors it is the
// greatest for any dummy.
type Association struct {
	// Marginal is given the fixed predictors, and Partial is given all the other variables too.
	Marginal, Partial float64
}

// Associations returns those of each variable with each earlier one: the greater of what the values
// show and what their logs do, on which a product or a ratio is linear.
func Associations(fixed, variables []*Predictor, rows int) [][]Association {
	plain := associationsOf(fixed, variables, rows, func(p *Predictor) Form { return p.main })
	for i, row := range associationsOf(fixed, variables, rows, (*Predictor).logOrMain) {
		for j, logged := range row {
			plain[i][j] = Association{max(plain[i][j].Marginal, logged.Marginal), max(plain[i][j].Partial, logged.Partial)}
		}
	}
	return plain
}

func associationsOf(fixed, variables []*Predictor, rows int, formOf func(*Predictor) Form) [][]Association {
	columns := [][]float64{slices.Repeat([]float64{1}, rows)}
	for _, p := range fixed {
		columns = append(columns, formOf(p).columns()...)
	}
	for _, p := range slices.Concat(fixed, variables) {
		columns = append(columns, p.absence()...)
	}
	first := len(columns)
	groups := make([][]int, len(variables))
	for i, p := range variables {
		own := formOf(p).columns()
		groups[i] = sequence(len(columns)-first, len(own))
		columns = append(columns, own...)
	}
	whole := newTableau(crossProducts(columns, nil))
	whole.toggle(sequence(0, first))
	all := sequence(0, len(columns)-first)
	marginal := whole.part(sequence(first, len(all)))
	partial := marginal.part(all)
	partial.toggle(all)

	associations := make([][]Association, len(variables))
	for i, a := range groups {
		for _, b := range groups[:i] {
			associations[i] = append(associations[i], Association{explained(marginal, a, b), explained(partial, a, b)})
		}
	}
	return associations
}

// explained takes two groups of columns out of the model, and regresses each on the other.
func explained(t *tableau, a, b []int) float64 {
	pair := t.part(slices.Concat(a, b))
	for k, swept := range pair.swept {
		if swept {
			pair.sweep(k)
		}
	}
	first, second := sequence(0, len(a)), sequence(len(a), len(b))
	greatest := 0.0
	for _, sides := range [][2][]int{{first, second}, {second, first}} {
		for _, response := range sides[1] {
			logRatio, _ := pair.test(sides[0], []int{response})
			greatest = max(greatest, -math.Expm1(-logRatio))
		}
	}
	return greatest
}
