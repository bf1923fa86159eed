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
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/hypothesis"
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
	result, err := poolEstimates(ctx, source, scheme, request)
	return result, coded(err)
}

func poolEstimates(ctx context.Context, source EstimateTables, scheme combine.Scheme, request Request) (*Result, error) {
	q, err := parseSettings(request)
	if err != nil {
		return nil, err
	}
	q.standardFile = "" // Of the request, only the level and the tests count.
	if err := checkEstimates(source, scheme.Rule, q); err != nil {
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
	if err := files.addCovariances(source.Covariances, q.tests); err != nil {
		return nil, err
	}
	scheme.R = files.draws
	result := &Result{Rule: scheme.Rule, M: len(files.answers) / files.draws, R: files.draws}
	if result.M < 2 {
		return nil, fmt.Errorf("%s has one imputation, and pooling needs at least two", source.Table.Source())
	}

	in := poolingBasis{scheme: scheme, manifest: new(release.Manifest)}
	p := &pooling{poolingBasis: in, query: q, name: "the estimate", matches: newMatches(q.tests)}
	if err := p.pool(ctx, files.answers, result); err != nil {
		return nil, err
	}
	if err := p.matches.check(); err != nil {
		return nil, err
	}
	result.addWarnings(adviceOnM(result.Rule, result.Estimates))
	for i := range result.Estimates {
		result.Estimates[i].Estimand = result.Estimates[i].Term
	}
	for i := range result.Tests {
		result.Tests[i].Estimand = ""
	}
	return result, nil
}

func checkEstimates(source EstimateTables, rule combine.Rule, q *query) error {
	switch {
	case source.Table == nil:
		return fault.New(fault.MissingOption, "", "there is no table of estimates")
	case !rule.Pools():
		return fault.New(fault.Unsupported, "rule",
			"the rule %q cannot pool estimates alone; analyze the release instead", rule)
	case q.needsLikelihood():
		return fault.New(fault.Unsupported, "test_method", "the method %s needs the data; use d1 or d2", q.method)
	}
	return q.method.check(rule)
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
	row := slices.IndexFunc(values, func(value float64) bool { return !frame.IsFinite(value) || value < least })
	if err == nil && row >= 0 {
		return nil, fmt.Errorf("%s, row %d: the %s is %v; correct it or remove the row",
			table.Source(), row+1, name, values[row])
	}
	return values, err
}

func readVariances(table *arrowio.Table) ([]float64, error) {
	if table.Has("variance") {
		return numbersOf(table, "variance", 0)
	} else if !table.Has("se") {
		return nil, fault.New(fault.UnknownColumn, "", "%s needs a column se or variance", table.Source())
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
			return nil, fmt.Errorf("%s, row %d: imputation %s has the term %q twice; give each domain's estimate its own term",
				table.Source(), row+1, files[row], term)
		}
		a.terms = append(a.terms, estimator.TermName{Name: term})
		a.domains[0].values = append(a.domains[0].values, values[row])
		diagonals[number] = append(diagonals[number], variances[row])
	}
	for number, diagonal := range diagonals {
		k := len(diagonal)
		matrix := make([]float64, k*k)
		for j, variance := range diagonal {
			matrix[j*k+j] = variance
		}
		f.answers[number].domains[0].covariance.Matrix = matrix
	}
	return f, nil
}

// number puts the files in order, nest by nest.
func (f *estimateFiles) number(table *arrowio.Table, files []string, rule combine.Rule) error {
	nests := make([]string, len(files))
	if table.Has("nest") {
		nests, _ = labelsOf(table, "nest") // Read once already.
	}
	if !rule.TwoStage() {
		if count := countDistinct(nests); count > 1 && count < countDistinct(files) {
			return fault.New(fault.ConflictingOptions, "rule", "%s has nests, which the rule %s would ignore; choose nested, "+
				"missing-synthetic or external-validation, or number the files in one column", table.Source(), rule)
		}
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
			return fmt.Errorf("%s: nest %s has %d imputations and nest %s has %d; the rule needs them equal",
				table.Source(), nest, len(members[nest]), order[0], len(members[order[0]]))
		}
		for _, file := range members[nest] {
			f.numbers[file] = len(f.answers)
			// The number of rows is unknown: this is not zero, which would be an empty domain, but rounds to it.
			whole := domainAnswer{used: math.SmallestNonzeroFloat64}
			f.answers = append(f.answers, answer{keys: []estimator.Key{nil}, domains: []domainAnswer{whole}})
		}
	}
	if rule.TwoStage() {
		f.draws = len(members[order[0]])
	}
	return nil
}

// termPair is two terms of one file, in alphabetical order.
type termPair struct{ file, first, second string }

func pairOf(file, a, b string) termPair { return termPair{file, min(a, b), max(a, b)} }

// addCovariances insists on those that the tests need, since taking one as zero would
// give a plausible wrong answer.
func (f *estimateFiles) addCovariances(table *arrowio.Table, tests []string) error {
	given, err := f.readCovariances(table)
	if err != nil {
		return err
	}
	for _, file := range slices.Sorted(maps.Keys(f.numbers)) {
		for _, pair := range neededPairs(f.answers[f.numbers[file]].terms, tests) {
			if !given[pairOf(file, pair[0], pair[1])] {
				return fault.New(fault.MissingOption, "covariances",
					"a joint test needs the covariance of %q and %q in imputation %s; give it with %s",
					pair[0], pair[1], file, fault.Option("covariances"))
			}
		}
	}
	return nil
}

// readCovariances fills in the answers from a table, which may be nil, and returns the pairs that it has.
func (f *estimateFiles) readCovariances(table *arrowio.Table) (map[termPair]bool, error) {
	if table == nil {
		return nil, nil
	}
	files, errFiles := frame.Keys(table, f.id)
	firsts, errFirsts := labelsOf(table, "term1")
	seconds, errSeconds := labelsOf(table, "term2")
	values, errValues := numbersOf(table, "covariance", math.Inf(-1))
	if err := cmp.Or(errFiles, errFirsts, errSeconds, errValues); err != nil {
		return nil, err
	}
	given := map[termPair]bool{}
	for row, value := range values {
		number, known := f.numbers[files[row]]
		a := &f.answers[number]
		i, j := termIndex(a.terms, firsts[row]), termIndex(a.terms, seconds[row])
		if !known || i < 0 || j < 0 {
			return nil, fmt.Errorf("%s, row %d: imputation %s has no estimates of %q and %q",
				table.Source(), row+1, files[row], firsts[row], seconds[row])
		}
		if i != j {
			k := len(a.terms)
			matrix := a.domains[0].covariance.Matrix
			matrix[i*k+j], matrix[j*k+i] = value, value
			given[pairOf(files[row], firsts[row], seconds[row])] = true
		}
	}
	return given, nil
}

func neededPairs(terms []estimator.TermName, tests []string) (pairs [][2]string) {
	for _, text := range tests {
		restrictions, _ := hypothesis.Parse(text, terms) // The test itself will report a fault.
		var involved []string
		for j, term := range terms {
			if !hypothesis.Involves(restrictions, j) {
				continue
			}
			for _, other := range involved {
				pairs = append(pairs, [2]string{other, term.Name})
			}
			involved = append(involved, term.Name)
		}
	}
	return pairs
}
