package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/frame"
)

// alignment matches domains and terms across tables by name, because an imputed
// variable can give each table different ones.
type alignment struct {
	answers []answer
	keys    [][]domainValue
	terms   []termName
	// positions has each term's place in each answer, or −1.
	positions [][]int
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
	al := alignment{answers: answers, keys: answers[0].keys, terms: answers[0].terms, positions: make([][]int, len(answers))}
	for _, a := range answers {
		if !slices.EqualFunc(a.keys, al.keys, sameLabels) {
			al.keys = mergeKeys(al.keys, a.keys)
		}
		for _, term := range a.terms {
			if termIndex(al.terms, term.name) < 0 {
				al.terms = append(slices.Clip(al.terms), term)
			}
		}
	}
	al.terms = slices.Clone(al.terms)
	slices.SortStableFunc(al.terms, func(a, b termName) int { return cmp.Compare(a.rank, b.rank) })
	places := make([]int, 0, len(answers)*len(al.terms))
	for i, a := range answers {
		for _, term := range al.terms {
			places = append(places, termIndex(a.terms, term.name))
		}
		al.positions[i] = places[i*len(al.terms):]
	}
	return al
}

func sameLabels(a, b []domainValue) bool {
	return slices.EqualFunc(a, b, func(x, y domainValue) bool { return x.label == y.label })
}

// mergeKeys goes by labels alone, since a level's rank depends on which others a file has.
func mergeKeys(known, more [][]domainValue) [][]domainValue {
	seen := make(map[string]bool, len(known))
	for _, key := range known {
		seen[keyText(key)] = true
	}
	merged := slices.Clone(known)
	for _, key := range more {
		if !seen[keyText(key)] {
			merged = append(merged, key)
		}
	}
	slices.SortStableFunc(merged, compareKeys)
	return merged
}

func keyText(key []domainValue) string {
	text := ""
	for _, value := range key {
		text += value.label + "\x00"
	}
	return text
}

func termIndex(terms []termName, name string) int {
	return slices.IndexFunc(terms, func(term termName) bool { return term.name == name })
}

// domainPool is one domain's estimates from every table, of the terms that all have.
type domainPool struct {
	key     []domainValue
	parts   []*domainAnswer
	terms   []termName
	gaps    []termName // that some table lacks, or cannot estimate
	places  [][]int    // of the terms in each part
	vectors []combine.Vector
	used    float64
	df      float64
}

// partsOf returns each table's answer in a domain, or nil if any has none.
func (al *alignment) partsOf(d int) []*domainAnswer {
	parts := make([]*domainAnswer, len(al.answers))
	for i := range al.answers {
		a, at := &al.answers[i], d
		if d >= len(a.keys) || !sameLabels(a.keys[d], al.keys[d]) {
			at = a.find(al.keys[d])
		}
		if at < 0 || a.domains[at].used == 0 {
			return nil
		}
		parts[i] = &a.domains[at]
	}
	return parts
}

func (a *answer) find(key []domainValue) int {
	if a.index == nil {
		a.index = make(map[string]int, len(a.keys))
		for d, own := range a.keys {
			a.index[keyText(own)] = d + 1
		}
	}
	return a.index[keyText(key)] - 1
}

func (al *alignment) pool(key []domainValue, parts []*domainAnswer) domainPool {
	d := domainPool{key: key, parts: parts, places: make([][]int, len(parts)), vectors: make([]combine.Vector, len(parts))}
	var kept []int
	for j, term := range al.terms {
		defined, named := 0, false
		for i, part := range parts {
			at := al.positions[i][j]
			if at < 0 && al.answers[i].classes || at >= 0 && frame.IsFinite(part.Values[at]) && frame.IsFinite(part.total(at, at)) {
				defined++
			}
			named = named || part.regression == nil || slices.Contains(part.regression.terms, term.name)
		}
		if defined == len(parts) {
			kept, d.terms = append(kept, j), append(d.terms, term)
		} else if named { // A level that the domain never has is no gap.
			d.gaps = append(d.gaps, term)
		}
	}
	k := len(kept)
	places, storage := make([]int, k*len(parts)), make([]float64, (k+k*k)*len(parts))
	for i, part := range parts {
		d.places[i], d.used = places[i*k:][:k], d.used+part.used/float64(len(parts))
		v := combine.Vector{Values: storage[i*(k+k*k):][:k], Covariance: storage[i*(k+k*k)+k:][:k*k]}
		for a, j := range kept {
			d.places[i][a] = al.positions[i][j]
		}
		for a, row := range d.places[i] {
			for b, column := range d.places[i] {
				if row >= 0 && column >= 0 {
					v.Values[a], v.Covariance[a*k+b] = part.Values[row], part.total(row, column)
				}
			}
			v.Covariance[a*k+a] = math.Max(v.Covariance[a*k+a], 0)
		}
		d.vectors[i] = v
	}
	return d
}

// total is a table's covariance with any corrections for conditional means.
func (a *domainAnswer) total(i, j int) float64 {
	at := i*len(a.Values) + j
	if f := a.filling; f != nil {
		return a.Covariance[at] + f.prediction[at] + f.hidden[at] + f.parameter[at]
	}
	return a.Covariance[at]
}
