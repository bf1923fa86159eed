package impute

import (
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
	"github.com/mi/mi/internal/sampler"
)

// warnOfLooks points out what the data suggest and the plan does not say. It
// looks only at the columns that the models use.
func (j *job) warnOfLooks() {
	if j.synthetic { // The first stage has looked.
		for _, t := range j.targets {
			t.findRange()
		}
		return
	}
	var (
		names    []string
		gates    []*arrowio.Column
		modelled []*target
	)
	for _, t := range j.targets {
		if t.modelled() {
			names, modelled = append(append(names, t.Name), t.terms.Columns()...), append(modelled, t)
			t.findRange()
		}
	}
	if j.pool != nil {
		names = slices.Concat(j.pool.usable, j.plan.By, names)
	}
	for i, name := range names {
		column, err := j.table.Column(name)
		if err != nil || slices.Contains(names[:i], name) || j.plan.Design.Describes(name) {
			continue
		}
		gates = append(gates, column)
		j.warnOfLabels(column)
		if e, scanned := j.extremes[name]; scanned && !profile.MayHaveCodes(column, e) {
			continue
		}
		if codes := profile.MissingCodes(column); len(codes) > 0 {
			j.warnings.add("possible-missing-code", name, "%q has %s, which may stand for no answer but was taken as a real value; if so, list it under missing in a job file", name, strings.Join(codes, " and "))
		}
	}
	finder := profile.NewSkipFinder(gates, len(modelled))
	for _, t := range modelled {
		if t.universe != nil {
			continue
		}
		if skip, found := finder.Find(t.column); found {
			j.warnings.add("possible-skip", t.Name, "%q looks like a skip pattern, observed only where %s, yet the other %d rows were imputed too; if it does not apply to them, give it that universe in a job file",
				t.Name, skip.Universe, skip.Rows)
		}
	}
}

func (j *job) warnOfLabels(column *arrowio.Column) {
	name, t := column.Name(), j.byName[column.Name()]
	if twins := profile.Twins(column); twins != "" {
		j.warnings.add("similar-categories", name, profile.TwinsAdvice, name, twins)
	}
	if !j.isCategorical(column) && (t == nil || t.Family == "") && column.FullyLabelled() && profile.Of(column).Distinct > 2 &&
		!slices.ContainsFunc(j.targets, func(other *target) bool { return strings.Contains(other.Predictors, "factor("+name+")") }) {
		j.warnings.add("labelled-codes", name, "every value of %q has a label, but it was taken as a quantity; if they are categories, name it in --categorical", name)
	}
	if t == nil || t.universe != nil || !j.table.Has(arrowio.CodesColumn(name)) {
		return
	}
	if codes, err := j.table.Column(arrowio.CodesColumn(name)); err == nil && codes.HoldsMissingCodes() {
		j.warnings.add("extended-missing", name, `%q has extended missing values, and all were imputed; if one means not applicable, give it a universe such as '%s != "%s"'`, name, codes.Name(), codes.Levels()[0])
	}
}

func (t *target) findRange() {
	t.least, t.greatest, t.outsideIn = math.Inf(1), math.Inf(-1), new(atomic.Int64)
	for _, row := range t.observed {
		value := t.column.Values()[row]
		if value < t.least {
			t.least = value
		}
		if value > t.greatest {
			t.greatest = value
		}
	}
}

// audit warns of what is odd in a finished imputation.
func (c *chain) audit(s *state, number int) error {
	// The manifest keeps only the first imputation's warning, so later ones need not look.
	if s.modelled() && (s.spec.Family == sampler.Normal || s.spec.Family == sampler.TwoPart) {
		if warned := s.outsideIn.Load(); (warned == 0 || int64(number) <= warned) && c.auditRange(s) {
			s.outsideIn.Store(int64(number))
		}
	}
	if s.Lower+s.Upper != "" {
		b, err := s.boundsOn(c.current)
		if err != nil {
			return err
		}
		if count, first := s.countObserved(func(row int32) bool {
			lower, upper := b.at(row)
			return s.values[row] < s.column.Narrow(lower) || s.values[row] > s.column.Narrow(upper)
		}); count > 0 {
			c.log.add("outside-bounds", s.Name, "%q has %d observed value(s) outside its bounds, the first in row %d; they were kept, so check them and the bounds", s.Name, count, first+1)
		}
	}
	return c.auditUniverse(s)
}

func (c *chain) auditUniverse(s *state) error {
	if s.universe == nil || s.created {
		return nil
	}
	holds, err := frame.EvalCondition(c.current, s.universe)
	if err != nil {
		return err
	}
	if count, first := s.countObserved(func(row int32) bool { return holds[row] != 1 }); count > 0 {
		c.log.add("outside-universe", s.Name, "%q has %d observed value(s) outside its universe, the first in row %d; they were kept, so check them and the universe", s.Name, count, first+1)
	}
	return nil
}

func (s *state) countObserved(odd func(row int32) bool) (count, first int) {
	for row, value := range slices.Backward(s.column.Values()) {
		if !math.IsNaN(value) && odd(int32(row)) {
			count, first = count+1, row
		}
	}
	return count, first
}

// auditRange leaves alone a side that the user has bounded.
func (c *chain) auditRange(s *state) (warned bool) {
	count, farthest, distance := 0, 0.0, 0.0
	for _, row := range s.filled {
		value := s.values[row]
		beyond := 0.0
		if value-s.Delta < s.least && s.Lower == "" && (value != 0 || s.spec.Family == sampler.Normal) {
			beyond = s.least - value + s.Delta
		} else if value-s.Delta > s.greatest && s.Upper == "" {
			beyond = value - s.Delta - s.greatest
		}
		if beyond > 0 {
			if count++; beyond > distance {
				farthest, distance = value, beyond
			}
		}
	}
	if count > 0 {
		c.log.add("outside-range", s.Name, "normal draws of %q fall outside its observed range of %.6g to %.6g: %d of %d in one imputation, as far as %.6g; if such values are impossible, use the family pmm or set bounds",
			s.Name, s.least, s.greatest, count, len(s.filled), farthest)
	}
	return count > 0
}
