package profile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Rule is an edit rule that the observed rows suggest.
type Rule struct {
	// Text is the rule as a constraint.
	Text    string
	Columns []string
	// breaks is given a row's values of those columns, none of them missing.
	breaks func(values []float64) bool
}

// Broken counts the rows of a table that have all the rule's columns, and break it.
func (r Rule) Broken(table *arrowio.Table) (broken int, err error) {
	columns := make([][]float64, len(r.Columns))
	for j, name := range r.Columns {
		column, err := table.Column(name)
		if err != nil {
			return 0, err
		}
		columns[j] = column.Values()
	}
	values := make([]float64, len(columns))
	for row := range table.Rows() {
		for j, column := range columns {
			values[j] = column[row]
		}
		if !floats.HasNaN(values) && r.breaks(values) {
			broken++
		}
	}
	return broken, nil
}

const (
	ruleRows    = 2000 // that the search reads
	ruleColumns = 60   // of numbers, and as many of categories
	mostRules   = 20
	// leastEvidence is how many rows would break a rule if its columns were independent. That none
	// does then has a chance of about e⁻²⁰, which allows for the thousands of rules that are tried.
	leastEvidence = 20
)

// sampled is a column in the rows that the search reads.
type sampled struct {
	*arrowio.Column
	values []float64
	mean   float64
}

// FindRules returns sums, orderings and impossible pairs among the named columns that every observed
// row obeys. It searches a sample of the rows, and checks what it finds in all of them.
func FindRules(table *arrowio.Table, names []string) ([]Rule, error) {
	numbers, classes, err := sampleColumns(table, names)
	if err != nil {
		return nil, err
	}
	var rules []Rule
	candidates := slices.Concat(findSums(numbers), findOrderings(numbers), findImpossiblePairs(classes))
	for _, rule := range candidates[:min(len(candidates), 3*mostRules)] {
		covers := func(found Rule) bool { // As a sum does the ordering of a part and its total.
			return len(found.Columns) > 2 && !slices.ContainsFunc(rule.Columns, func(name string) bool { return !slices.Contains(found.Columns, name) })
		}
		if len(rules) == mostRules || slices.ContainsFunc(rules, covers) {
			continue
		}
		broken, err := rule.Broken(table)
		if err != nil {
			return nil, err
		}
		if broken == 0 {
			rules = append(rules, rule)
		}
	}
	return rules, nil
}

func sampleColumns(table *arrowio.Table, names []string) (numbers, classes []sampled, err error) {
	const mostClasses = 10
	rows := frame.Thinned(frame.Sequence(0, table.Rows()), ruleRows)
	for _, name := range names {
		column, err := table.Column(name)
		if err != nil {
			return nil, nil, err
		}
		if column.Type() == arrowio.Other || column.IsTime() {
			continue
		}
		s := sampled{Column: column, values: frame.Gather(column.Values(), rows)}
		known := slices.DeleteFunc(slices.Clone(s.values), math.IsNaN)
		s.mean = floats.Sum(known) / float64(len(known))
		distinct := len(frame.FactorOf(known).Values)
		if distinct < 2 || !frame.IsFinite(s.mean) {
			continue
		}
		if distinct <= mostClasses && column.Type() != arrowio.Float && len(classes) < ruleColumns {
			classes = append(classes, s)
		}
		if distinct > 2 && column.Type() != arrowio.Category && len(numbers) < ruleColumns {
			numbers = append(numbers, s)
		}
	}
	return numbers, classes, nil
}

// findSums looks for totals of parts that are never negative.
func findSums(numbers []sampled) []Rule {
	var rules []Rule
	for _, total := range numbers {
		var parts []sampled
		for _, part := range numbers {
			if part.Column != total.Column && !slices.ContainsFunc(part.values, isNegative) && neverAbove(part, total) {
				parts = append(parts, part)
			}
		}
		slices.SortStableFunc(parts, func(a, b sampled) int { return cmp.Compare(b.mean, a.mean) })
		search := sumSearch{total: total, tolerance: 1e-13}
		if total.Narrow(0.1) != 0.1 { // It is of single precision.
			search.tolerance = 2e-7
		}
		if found := search.extend(nil, parts, total.values); found != nil {
			rules = append(rules, search.rule(found))
		}
	}
	return rules
}

func isNegative(value float64) bool { return value < 0 }

func neverAbove(a, b sampled) bool {
	for i, value := range a.values {
		if value > b.values[i] {
			return false
		}
	}
	return true
}

// sumSearch is a depth-first search for the parts of one total.
type sumSearch struct {
	total     sampled
	tolerance float64 // relative to the total
	steps     int
}

// extend returns the chosen parts with those candidates that use up the remainder in every row, or nil.
func (s *sumSearch) extend(chosen, candidates []sampled, remainder []float64) []sampled {
	const mostSteps = 300
	for k, part := range candidates {
		s.steps++
		if s.steps > mostSteps {
			return nil
		}
		rest := floats.SubTo(make([]float64, len(remainder)), remainder, part.values)
		possible, exact := s.assess(rest)
		if !possible {
			continue
		}
		parts := append(slices.Clip(chosen), part)
		if !exact {
			parts = s.extend(parts, candidates[k+1:], rest)
		}
		if len(parts) > 1 {
			return parts
		}
	}
	return nil
}

// assess reports whether a remainder is nowhere negative, with enough rows to tell, and whether it is everywhere zero.
func (s *sumSearch) assess(remainder []float64) (possible, exact bool) {
	positiveTotals := 0
	exact = true
	for i, value := range remainder {
		slack := s.tolerance * s.total.values[i]
		if value < -slack {
			return false, false
		}
		if !math.IsNaN(value) && s.total.values[i] > 0 {
			positiveTotals++
			exact = exact && value <= slack
		}
	}
	return positiveTotals >= leastEvidence, exact
}

func (s *sumSearch) rule(parts []sampled) Rule {
	var names, quoted []string
	for _, part := range parts {
		names = append(names, part.Name())
		quoted = append(quoted, formula.Quote(part.Name()))
	}
	return Rule{
		Text:    strings.Join(quoted, " + ") + " == " + formula.Quote(s.total.Name()),
		Columns: append(names, s.total.Name()),
		breaks: func(values []float64) bool {
			total := values[len(parts)]
			return math.Abs(floats.Sum(values[:len(parts)])-total) > s.tolerance*math.Abs(total)
		},
	}
}

func findOrderings(numbers []sampled) []Rule {
	var rules []Rule
	for _, a := range numbers {
		for _, b := range numbers {
			if a.Column != b.Column && neverAbove(a, b) && isCeiling(a, b) && !isGrouping(a, b) {
				rules = append(rules, Rule{
					Text:    formula.Quote(a.Name()) + " <= " + formula.Quote(b.Name()),
					Columns: []string{a.Name(), b.Name()},
					breaks:  func(values []float64) bool { return values[0] > values[1] },
				})
			}
		}
	}
	return rules
}

// isCeiling reports whether b's never being below a is more than their scales or a correlation would give.
// Unrelated rows must often cross, and the gaps must run right up to zero, not thin out before it.
func isCeiling(a, b sampled) bool {
	var as, bs, gaps []float64
	for i, value := range a.values {
		if gap := b.values[i] - value; !math.IsNaN(gap) {
			as, bs, gaps = append(as, value), append(bs, b.values[i]), append(gaps, gap)
		}
	}
	slices.Sort(bs)
	crossings := 0
	for _, value := range as {
		below, _ := slices.BinarySearch(bs, value)
		crossings += below
	}
	n := len(gaps)
	slices.Sort(gaps)
	return n > 0 && crossings >= leastEvidence*n && gaps[n-1] > 0 && gaps[n/50] <= gaps[n/5]/4
}

// isGrouping reports whether one column is constant within each value of another, as a stratum is within a PSU.
func isGrouping(outer, inner sampled) bool {
	groupOf, rows := map[float64]float64{}, 0
	for i, value := range inner.values {
		if math.IsNaN(value + outer.values[i]) {
			continue
		}
		if group, seen := groupOf[value]; seen && group != outer.values[i] {
			return false
		}
		groupOf[value] = outer.values[i]
		rows++
	}
	return 2*len(groupOf) <= rows
}

// findImpossiblePairs looks for empty cells in the table of each two columns.
func findImpossiblePairs(classes []sampled) []Rule {
	factors := make([]frame.Factor, len(classes))
	for j, class := range classes {
		factors[j] = frame.FactorOf(class.values)
	}
	var rules []Rule
	for j, a := range classes {
		for k, b := range classes[:j] {
			cells := emptyCells(factors[k], factors[j])
			if cells == nil || isGrouping(a, b) || isGrouping(b, a) {
				continue
			}
			for _, cell := range cells {
				rules = append(rules, Rule{
					Text:    fmt.Sprintf("!(%s & %s)", b.is(cell[0]), a.is(cell[1])),
					Columns: []string{b.Name(), a.Name()},
					breaks:  func(values []float64) bool { return values[0] == cell[0] && values[1] == cell[1] },
				})
			}
		}
	}
	return rules
}

// emptyCells returns the pairs of values that never occur, though they would be common under independence.
// It returns none if there are many, as when one column closely follows the other.
func emptyCells(a, b frame.Factor) (cells [][2]float64) {
	const mostCells = 4
	counts := make([]int, len(a.Values)*len(b.Values))
	ofA, ofB := make([]int, len(a.Values)), make([]int, len(b.Values))
	n := 0
	for row, i := range a.Codes {
		if k := b.Codes[row]; i >= 0 && k >= 0 {
			counts[int(i)*len(ofB)+int(k)]++
			ofA[i]++
			ofB[k]++
			n++
		}
	}
	for cell, count := range counts {
		i, k := cell/len(ofB), cell%len(ofB)
		if count == 0 && n > 0 && ofA[i]*ofB[k] >= leastEvidence*n {
			cells = append(cells, [2]float64{a.Values[i], b.Values[k]})
		}
	}
	if len(cells) > mostCells {
		return nil
	}
	return cells
}

// is writes the condition that the column has a value.
func (s sampled) is(value float64) string {
	name := formula.Quote(s.Name())
	switch {
	case s.Type() == arrowio.Category:
		return name + " == " + (&formula.Expr{Kind: formula.Text, Word: s.Label(value)}).String()
	case s.Type() == arrowio.Boolean && value == 0:
		return "!" + name
	case s.Type() == arrowio.Boolean:
		return name
	}
	return name + " == " + strconv.FormatFloat(value, 'f', -1, 64)
}
