package analysis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// EstimateTables is what some other program made of each file.
type EstimateTables struct {
	// Table has the columns imputation, term, estimate, and se or variance; and nest
	// for a two-stage rule.
	Table *arrowio.Table
	// Covariances, which joint tests need, has the columns imputation, term1, term2 and
	// covariance, and nest likewise. Each pair of terms needs one row, in either order.
	Covariances *arrowio.Table
}

// OfEstimates pools estimates made elsewhere. The scheme's R is taken from the table, and
// of the request only the level and the tests count.
func OfEstimates(ctx context.Context, source EstimateTables, scheme combine.Scheme, request Request) (*Result, error) {
	request.Estimands = []string{"mean(x)"} // Never evaluated.
	q, err := parseRequest(request)
	switch {
	case err != nil:
		return nil, err
	case source.Table == nil:
		return nil, errors.New("there is no table of estimates")
	case !scheme.Rule.Pools():
		return nil, fmt.Errorf("the rule %q cannot pool estimates alone; analyze the release instead", scheme.Rule)
	case q.method.needsLikelihood():
		return nil, fmt.Errorf("the method %s needs the data; use d1 or d2", q.method)
	}
	if err := q.method.check(scheme.Rule); err != nil {
		return nil, err
	}
	for _, table := range []**arrowio.Table{&source.Table, &source.Covariances} {
		if *table, err = withLowerCaseNames(*table); err != nil {
			return nil, err
		}
	}
	files, err := readEstimates(source.Table, scheme.Rule)
	if err != nil {
		return nil, err
	}
	scheme.R = files.draws
	if err := files.addCovariances(source.Covariances, q); err != nil {
		return nil, err
	}
	r := &run{result: Result{Rule: scheme.Rule, M: len(files.answers) / files.draws, R: files.draws}}
	if r.result.M < 2 {
		return nil, fmt.Errorf("%s has one imputation, and pooling needs at least two", source.Table.Source())
	}
	p := &pooling{run: r, alignment: align(files.answers), query: q, name: "the estimate", scheme: scheme, tested: newTested(q)}
	if err := cmp.Or(p.poolDomains(ctx), p.tested.check(q)); err != nil {
		return nil, err
	}
	r.result.adviseOnM()
	for i := range r.result.Estimates {
		r.result.Estimates[i].Estimand = r.result.Estimates[i].Term
	}
	for i := range r.result.Tests {
		r.result.Tests[i].Estimand = ""
	}
	return &r.result, nil
}

// estimateFiles is the answers of a table of estimates, nest by nest.
type estimateFiles struct {
	id      []string
	numbers map[string]int
	answers []answer
	draws   int
}

// withLowerCaseNames lets "Estimate" or "SE" serve, as other programs write them.
func withLowerCaseNames(table *arrowio.Table) (*arrowio.Table, error) {
	if table == nil {
		return nil, nil
	}
	for _, name := range table.Names() {
		if lower := strings.ToLower(name); !table.Has(lower) {
			column, err := table.Column(name)
			if err == nil {
				table, err = table.With(column.Renamed(lower))
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return table, nil
}

func countDistinct(names []string) int {
	return len(slices.Compact(slices.Sorted(slices.Values(names))))
}

func labelsOf(table *arrowio.Table, name string) ([]string, error) {
	return frame.Keys(table, []string{name})
}

func numbersOf(table *arrowio.Table, name string, least float64) ([]float64, error) {
	values, err := frame.EvalNumbers(table, formula.Name(name))
	if row := slices.IndexFunc(values, func(value float64) bool { return !frame.IsFinite(value) || value < least }); err == nil && row >= 0 {
		return nil, fmt.Errorf("%s, row %d: the %s is %v; correct it or remove the row", table.Source(), row+1, name, values[row])
	}
	return values, err
}

func readVariances(table *arrowio.Table) ([]float64, error) {
	if table.Has("variance") {
		return numbersOf(table, "variance", 0)
	} else if !table.Has("se") {
		return nil, fmt.Errorf("%s needs a column se or variance", table.Source())
	}
	errs, err := numbersOf(table, "se", 0)
	variances := make([]float64, len(errs))
	for row, se := range errs {
		variances[row] = se * se
	}
	return variances, err
}

func readEstimates(table *arrowio.Table, rule combine.Rule) (*estimateFiles, error) {
	f := &estimateFiles{id: []string{"imputation"}, numbers: map[string]int{}, draws: 1}
	if rule.TwoStage() || table.Has("nest") {
		f.id = []string{"nest", "imputation"}
	}
	files, errFiles := frame.Keys(table, f.id)
	terms, errTerms := labelsOf(table, "term")
	values, errValues := numbersOf(table, "estimate", math.Inf(-1))
	variances, errVariances := readVariances(table)
	if err := cmp.Or(errFiles, errTerms, errValues, errVariances); err != nil {
		return nil, err
	}
	if err := f.number(table, files, rule); err != nil {
		return nil, err
	}
	diagonals := make([][]float64, len(f.answers))
	for row, term := range terms {
		number := f.numbers[files[row]]
		a := &f.answers[number]
		if termIndex(a.terms, term) >= 0 {
			return nil, fmt.Errorf("%s, row %d: imputation %s has the term %q twice; give each domain's estimate its own term", table.Source(), row+1, files[row], term)
		}
		a.terms, a.domains[0].Values = append(a.terms, termName{name: term}), append(a.domains[0].Values, values[row])
		diagonals[number] = append(diagonals[number], variances[row])
	}
	for number, diagonal := range diagonals {
		k, d := len(diagonal), &f.answers[number].domains[0]
		d.Covariance = make([]float64, k*k)
		for j, variance := range diagonal {
			d.Covariance[j*k+j] = variance
		}
	}
	return f, nil
}

// number puts the files in order, nest by nest.
func (f *estimateFiles) number(table *arrowio.Table, files []string, rule combine.Rule) error {
	nests := make([]string, len(files))
	if table.Has("nest") {
		nests, _ = labelsOf(table, "nest") // Read once already.
	}
	if count := countDistinct(nests); !rule.TwoStage() && count > 1 && count < countDistinct(files) {
		return fmt.Errorf("%s has nests, which the rule %s would ignore; choose nested, missing-synthetic or external-validation, or number the files in one column", table.Source(), rule)
	} else if !rule.TwoStage() {
		clear(nests)
	}
	var order []string
	members := map[string][]string{}
	for row, file := range files {
		if members[nests[row]] == nil {
			order = append(order, nests[row])
		}
		if !slices.Contains(members[nests[row]], file) {
			members[nests[row]] = append(members[nests[row]], file)
		}
	}
	if len(order) == 0 {
		return errors.New(table.Source() + " has no estimates")
	}
	for _, nest := range order {
		if len(members[nest]) != len(members[order[0]]) {
			return fmt.Errorf("%s: nest %s has %d imputations and nest %s has %d; the rule needs them equal", table.Source(), nest, len(members[nest]), order[0], len(members[order[0]]))
		}
		for _, file := range members[nest] {
			f.numbers[file] = len(f.answers)
			f.answers = append(f.answers, answer{keys: [][]domainValue{nil}, domains: []domainAnswer{{used: math.SmallestNonzeroFloat64}}})
		}
	}
	if rule.TwoStage() {
		f.draws = len(members[order[0]])
	}
	return nil
}

// addCovariances insists on those that the tests need, since taking one as zero would
// give a plausible wrong answer.
func (f *estimateFiles) addCovariances(table *arrowio.Table, q *query) error {
	given := map[[3]string]bool{}
	if table != nil {
		files, errFiles := frame.Keys(table, f.id)
		firsts, errFirsts := labelsOf(table, "term1")
		seconds, errSeconds := labelsOf(table, "term2")
		values, errValues := numbersOf(table, "covariance", math.Inf(-1))
		if err := cmp.Or(errFiles, errFirsts, errSeconds, errValues); err != nil {
			return err
		}
		for row, value := range values {
			number, known := f.numbers[files[row]]
			a := &f.answers[number]
			i, j, k := termIndex(a.terms, firsts[row]), termIndex(a.terms, seconds[row]), len(a.terms)
			if !known || i < 0 || j < 0 {
				return fmt.Errorf("%s, row %d: imputation %s has no estimates of %q and %q", table.Source(), row+1, files[row], firsts[row], seconds[row])
			}
			if i != j {
				a.domains[0].Covariance[i*k+j], a.domains[0].Covariance[j*k+i] = value, value
				given[[3]string{files[row], firsts[row], seconds[row]}], given[[3]string{files[row], seconds[row], firsts[row]}] = true, true
			}
		}
	}
	for _, file := range slices.Sorted(maps.Keys(f.numbers)) {
		for _, pair := range neededPairs(f.answers[f.numbers[file]].terms, q) {
			if !given[[3]string{file, pair[0], pair[1]}] {
				return fmt.Errorf("a joint test needs the covariance of %q and %q in imputation %s; give it with --covariances", pair[0], pair[1], file)
			}
		}
	}
	return nil
}

func neededPairs(terms []termName, q *query) (pairs [][2]string) {
	for _, hypothesis := range q.tests {
		restrictions, _ := parseHypothesis(hypothesis, terms) // The test itself will report a fault.
		var involved []string
		for j, term := range terms {
			if slices.ContainsFunc(restrictions, func(r models.Restriction) bool { return r.Weights[j] != 0 }) {
				for _, other := range involved {
					pairs = append(pairs, [2]string{other, term.name})
				}
				involved = append(involved, term.name)
			}
		}
	}
	return pairs
}
