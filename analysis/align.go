package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/frame"
)

// cell is one estimate from one table.
type cell struct {
	combine.Estimate
	filling combine.Filling
	psus    int
}

func (c cell) defined() bool {
	return frame.IsFinite(c.Value) && frame.IsFinite(c.Variance+c.filling.Prediction+c.filling.Parameter)
}

// alignment matches domains and terms across tables by their values, because an
// imputed variable can give each table different ones.
type alignment struct {
	answers []answer
	keys    [][]domainValue
	terms   []answerTerm // without cells
}

func compareKeys(a, b []domainValue) int {
	return slices.CompareFunc(a, b, func(x, y domainValue) int {
		if x.label == y.label {
			return 0
		}
		return cmp.Or(cmp.Compare(x.rank, y.rank), cmp.Compare(x.label, y.label))
	})
}

func align(answers []answer) alignment {
	al := alignment{answers: answers}
	sameKey := func(a, b []domainValue) bool { return compareKeys(a, b) == 0 }
	for _, a := range answers {
		if !slices.EqualFunc(a.keys, al.keys, sameKey) {
			al.keys = slices.Concat(al.keys, a.keys)
			slices.SortFunc(al.keys, compareKeys)
			al.keys = slices.CompactFunc(al.keys, sameKey)
		}
		for _, term := range a.terms {
			if termIndex(al.terms, term.name) < 0 {
				al.terms = append(al.terms, answerTerm{name: term.name, rank: term.rank})
			}
		}
	}
	slices.SortStableFunc(al.terms, func(a, b answerTerm) int { return cmp.Compare(a.rank, b.rank) })
	return al
}

func termIndex(terms []answerTerm, name string) int {
	return slices.IndexFunc(terms, func(term answerTerm) bool { return term.name == name })
}

// cells returns an estimate from every table, undefined where the table lacks
// the domain, and the mean number of rows used.
func (al alignment) cells(key []domainValue, term string) (cells []cell, used float64) {
	cells = make([]cell, len(al.answers))
	for i, a := range al.answers {
		d, found := slices.BinarySearchFunc(a.keys, key, compareKeys)
		k := termIndex(a.terms, term)
		switch {
		case !found || a.used[d] == 0 || k < 0 && !a.classes:
			cells[i].Value = math.NaN()
			continue
		case k >= 0:
			cells[i] = a.terms[k].cells[d]
		}
		used += float64(a.used[d])
	}
	return cells, used / float64(len(cells))
}
