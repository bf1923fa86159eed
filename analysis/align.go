package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
)

// alignment matches domains and terms across tables by name, because an imputed
// variable can give each table different ones.
type alignment struct {
	answers []answer
	keys    []estimator.Key
	terms   []estimator.TermName
	// positions has each term's place in each answer, or −1.
	positions [][]int
}

func align(answers []answer) alignment {
	keys, terms := answers[0].keys, slices.Clone(answers[0].terms)
	for _, a := range answers {
		if !slices.EqualFunc(a.keys, keys, sameLabels) {
			keys = mergeKeys(keys, a.keys)
		}
		for _, term := range a.terms {
			if termIndex(terms, term.Name) < 0 {
				terms = append(terms, term)
			}
		}
	}
	slices.SortStableFunc(terms, func(a, b estimator.TermName) int { return cmp.Compare(a.Rank, b.Rank) })

	positions := make([][]int, len(answers))
	storage := make([]int, len(answers)*len(terms))
	for i, a := range answers {
		positions[i] = storage[i*len(terms):][:len(terms)]
		for j, term := range terms {
			positions[i][j] = termIndex(a.terms, term.Name)
		}
	}
	return alignment{answers, keys, terms, positions}
}

func sameLabels(a, b estimator.Key) bool {
	return slices.EqualFunc(a, b, func(x, y estimator.Level) bool { return x.Label == y.Label })
}

// mergeKeys goes by labels alone, since a level's rank depends on which others a file has.
func mergeKeys(known, more []estimator.Key) []estimator.Key {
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

func compareKeys(a, b estimator.Key) int {
	return slices.CompareFunc(a, b, func(x, y estimator.Level) int {
		if x.Label == y.Label {
			return 0
		}
		return cmp.Or(cmp.Compare(x.Rank, y.Rank), cmp.Compare(x.Label, y.Label))
	})
}

func keyText(key estimator.Key) string {
	text := ""
	for _, level := range key {
		text += level.Label + "\x00"
	}
	return text
}

func termIndex(terms []estimator.TermName, name string) int {
	return slices.IndexFunc(terms, func(term estimator.TermName) bool { return term.Name == name })
}

// partsOf returns each table's answer in a domain, or nil if any has none.
func (al *alignment) partsOf(d int) []*domainAnswer {
	parts := make([]*domainAnswer, len(al.answers))
	for i := range al.answers {
		a := &al.answers[i]
		at := d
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

// find returns a domain's position, or −1.
func (a *answer) find(key estimator.Key) int {
	if a.index == nil {
		a.index = make(map[string]int, len(a.keys))
		for d, own := range a.keys {
			a.index[keyText(own)] = d + 1
		}
	}
	return a.index[keyText(key)] - 1
}

// alignedDomain is one domain's estimates from every table, of the terms that all have.
type alignedDomain struct {
	key     estimator.Key
	parts   []*domainAnswer
	terms   []estimator.TermName
	gaps    []estimator.TermName // that some table lacks, or cannot estimate
	places  [][]int              // of the terms in each part, or −1 for an absent class
	vectors []combine.Vector
	used    float64 // rows, on average

	// Pooling sets these.
	by         Domain
	scheme     combine.Scheme // with the domain's complete-data degrees of freedom
	noVariance []string       // by term: why it has none, or empty
}

func (al *alignment) domain(key estimator.Key, parts []*domainAnswer) alignedDomain {
	d := alignedDomain{key: key, parts: parts}
	var kept []int
	occupied := al.occupied(parts)
	for j, term := range al.terms {
		if occupied.exclude(term.Cell) {
			continue
		}
		if al.definedInAll(j, parts) && !occupied.lackDivisor(term.Cell) {
			kept = append(kept, j)
			d.terms = append(d.terms, term)
		} else if occursInAny(term.Name, parts) {
			d.gaps = append(d.gaps, term)
		}
	}

	k := len(kept)
	d.places = make([][]int, len(parts))
	d.vectors = make([]combine.Vector, len(parts))
	places := make([]int, k*len(parts))
	numbers := make([]float64, (k+k*k)*len(parts))
	for i, part := range parts {
		d.used += part.used / float64(len(parts))
		d.places[i] = places[i*k:][:k]
		for a, j := range kept {
			d.places[i][a] = al.positions[i][j]
		}
		own := numbers[i*(k+k*k):]
		d.vectors[i] = combine.Vector{Values: own[:k], Covariance: own[k:][:k*k]}
		part.copyTerms(d.vectors[i], d.places[i])
	}
	return d
}

// definedInAll reports whether every table has an estimate of a term. An absent class has that of zero.
func (al *alignment) definedInAll(j int, parts []*domainAnswer) bool {
	for i, part := range parts {
		at := al.positions[i][j]
		if at < 0 && !al.answers[i].classes {
			return false
		}
		if at >= 0 && !frame.IsFinite(part.values[at]) {
			return false
		}
	}
	return true
}

// occursInAny is false for a regression's coefficient of a level that the domain never has.
func occursInAny(term string, parts []*domainAnswer) bool {
	return slices.ContainsFunc(parts, func(part *domainAnswer) bool {
		return part.regression == nil || slices.Contains(part.regression.Terms, term)
	})
}

// copyTerms fills a vector of zeros from the terms at some places.
func (a *domainAnswer) copyTerms(v combine.Vector, places []int) {
	k := len(places)
	for i, row := range places {
		if row < 0 {
			continue
		}
		v.Values[i] = a.values[row]
		for j, column := range places {
			if column >= 0 {
				v.Covariance[i*k+j] = a.total(row, column)
			}
		}
		v.Covariance[i*k+i] = math.Max(v.Covariance[i*k+i], 0) // Rounding can leave it just below.
	}
}
