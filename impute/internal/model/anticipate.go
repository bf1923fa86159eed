package model

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/impute/internal/substantive"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/congenial"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/shrink"
	"github.com/mi/mi/models"
)

// Anticipated is a statistic that will be estimated from the release. It may be misspecified, so it only
// ever adds to a default model: terms that selection or shrinkage might have lost, and an outcome to try.
type Anticipated struct {
	congenial.Analysis
	// Survival says that its outcomes are a time and an event.
	Survival bool
}

func (a Anticipated) columns(set *target.Set) []string {
	return set.WithInputs(slices.Concat(target.Reads(a.Outcomes...), a.Predictors.Columns(), a.By))
}

// relates reports whether some anticipated statistic reads both a variable and a candidate for its model.
func (p Policy) relates(set *target.Set, variable string, candidate *formula.Expr) bool {
	return slices.ContainsFunc(p.Anticipated, func(a Anticipated) bool {
		columns := a.columns(set)
		return slices.Contains(columns, variable) && slices.Contains(columns, candidate.Columns()[0])
	})
}

// curvedIn names the outcomes of the anticipated regressions that are not one straight line in a variable.
func (p Policy) curvedIn(set *target.Set, variable string) (outcomes []string) {
	for _, a := range p.Anticipated {
		isCurved := func(product []int) bool {
			return slices.ContainsFunc(product, func(position int) bool {
				e := a.Predictors.Variables[position]
				isPlain := len(product) == 1 && len(a.By) == 0 && e.Is(formula.Column, variable)
				return !isPlain && slices.Contains(set.WithInputs(e.Columns()), variable)
			})
		}
		if !a.Survival && slices.ContainsFunc(a.Predictors.Products, isCurved) {
			outcomes = append(outcomes, target.Reads(a.Outcomes...)...)
		}
	}
	return outcomes
}

// KeepTerms gives each default model the terms that the analyses need of it, all but unshrunk.
func KeepTerms(ctx context.Context, set *target.Set, all []*Model, pilot *target.Pilot, policy Policy, notes *warn.List) error {
	for _, m := range all {
		if m.mains == nil || m.Spec.Family.Traits().Selects || m.found.identity {
			continue
		}
		needed := policy.neededBy(set, m)
		if len(needed) == 0 {
			continue
		}
		left, err := m.keep(ctx, needed, pilot, policy)
		for _, variant := range m.Variants {
			if err == nil && variant.mains != nil && !variant.found.identity {
				_, err = variant.keep(ctx, needed, pilot, policy)
			}
		}
		if err != nil {
			return m.blame(set.Table, err)
		}
		if len(left) > 0 {
			notes.Add("not-anticipated", m.Name, "the model for %q has no room for %s, which the analyses look for, "+
				"so those estimates may be pulled towards none; write its model to choose what it keeps", m.Name, suggest.List(left))
		}
	}
	return nil
}

// neededBy returns the terms, main effects first. A survival time enters as its hazard (White and Royston 2009).
func (p Policy) neededBy(set *target.Set, m *Model) (needed [][]*formula.Expr) {
	add := func(factors ...string) {
		var term []*formula.Expr
		for _, text := range factors {
			e, err := formula.Parse(text)
			if err != nil || p.WriteKnots(set.Table, e) != nil {
				return
			}
			term = append(term, alwaysDefined(set, e)...)
		}
		needed = append(needed, term)
	}
	for _, analysis := range p.Joint {
		if len(analysis.Outcome) == 2 && !m.isAnalysed() {
			add(substantive.AsPredictors(analysis.Outcome)[1])
		}
	}
	derived := map[string]*formula.Expr{}
	for _, t := range set.All {
		if t.Derive != nil {
			derived[t.Name] = t.Derive
		}
	}
	for _, a := range p.Anticipated {
		a.IsQuantity = func(name string) bool { return hasFewNumbers(set, name) }
		if a.Survival && !m.isAnalysed() {
			add(substantive.AsPredictors(a.Outcomes[:2])[1])
		}
		for _, factors := range congenial.Needs(a.Analysis, derived, m.Name) {
			add(factors...)
			if at := slices.Index(factors, a.Outcomes[0].String()); a.Survival && at >= 0 {
				add(slices.Replace(factors, at, at+1, substantive.AsPredictors(a.Outcomes[:2])[1])...)
			}
		}
	}
	slices.SortStableFunc(needed, func(a, b []*formula.Expr) int { return len(a) - len(b) })
	return needed
}

// hasFewNumbers reports whether a column's values are not categories, but can each have a dummy.
func hasFewNumbers(set *target.Set, name string) bool {
	const mostValues = 60
	column, err := set.Table.Column(name)
	if err != nil || set.Roles.IsCategorical(column) {
		return false
	}
	values := len(frame.FactorOf(column.Values()).Values)
	return 2 < values && values <= mostValues
}

// alwaysDefined returns a function, or else its columns if some draw could leave it undefined or give it a new level.
func alwaysDefined(set *target.Set, e *formula.Expr) (factors []*formula.Expr) {
	if len(set.UncertainAmong(e.Columns())) == 0 || isTotal(e) {
		return []*formula.Expr{e}
	}
	for _, name := range e.Columns() {
		factors = append(factors, formula.Name(name))
	}
	return factors
}

// isTotal reports whether an expression has a finite value wherever its columns have.
func isTotal(e *formula.Expr) bool {
	switch {
	case e.Is(formula.Binary, "^", "/"):
		by := e.Args[1].Bare()
		return by.Kind == formula.Number && by.Value >= 1 && (e.Word == "/" || by.Value == math.Trunc(by.Value)) && isTotal(e.Args[0])
	case frame.IsSpline(e):
		return isTotal(e.Args[0])
	case e.Kind == formula.Call && !e.Is(formula.Call, "I", "abs", "pmin", "pmax", "ifelse") && !frame.IsHazard(e):
		return false
	}
	return !slices.ContainsFunc(e.Args, func(arg *formula.Expr) bool { return !isTotal(arg) })
}

// keep adds those of the terms whose columns the model has, and returns any for which it has no room.
func (m *Model) keep(ctx context.Context, needed [][]*formula.Expr, pilot *target.Pilot, policy Policy) (left []string, err error) {
	const rowsPerAddedColumn = 10
	own := m.Terms.Columns()
	builder, err := pilot.BuilderFor(own)
	if err != nil {
		return nil, err
	}
	x, err := builder.Matrix(ctx, m.Terms, 1)
	if err != nil {
		return nil, err
	}
	most := min(m.capacity(policy).columns, len(x.Names())+len(m.Observed)/rowsPerAddedColumn)
	for _, term := range needed {
		label := labelOf(term)
		lacks := func(name string) bool { return !slices.Contains(own, name) }
		if slices.ContainsFunc(target.Reads(term...), lacks) || slices.Contains(m.found.kept, label) || slices.Contains(left, label) {
			continue
		}
		if !m.has(term) {
			grown := *m
			e, err := formula.Parse(m.Predictors.String() + " + " + label)
			if err != nil || grown.setPredictors(e) != nil {
				continue
			}
			wider, err := builder.Matrix(ctx, grown.Terms, 1)
			if err != nil { // The analysis itself will say what is wrong with its term.
				continue
			}
			if len(wider.Names()) > max(most, len(x.Names())) {
				left = append(left, label)
				continue
			}
			m.Predictors, m.Terms, x = grown.Predictors, grown.Terms, wider
		}
		m.found.kept = append(m.found.kept, label)
	}
	return left, m.loosen(ctx, builder, needed)
}

func labelOf(term []*formula.Expr) string {
	texts := make([]string, len(term))
	for i, e := range term {
		texts[i] = e.String()
	}
	return strings.Join(texts, ":")
}

// has reports whether the model has a term, perhaps with its columns centred.
func (m *Model) has(term []*formula.Expr) bool {
	return slices.ContainsFunc(m.Terms.Products, func(product []int) bool { return m.isTerm(product, term) })
}

func (m *Model) isTerm(product []int, term []*formula.Expr) bool {
	lacks := func(e *formula.Expr) bool {
		return !slices.ContainsFunc(product, func(position int) bool {
			own := m.Terms.Variables[position]
			return own.String() == e.String() || e.Kind == formula.Column && isShifted(own, e.Word)
		})
	}
	return len(product) == len(term) && !slices.ContainsFunc(term, lacks)
}

// isShifted reports whether an expression is I(column ± c).
func isShifted(e *formula.Expr, column string) bool {
	if !e.Is(formula.Call, "I") || !e.Args[0].Is(formula.Binary, "+", "-") {
		return false
	}
	return e.Args[0].Args[0].Is(formula.Column, column) && e.Args[0].Args[1].Kind == formula.Number
}

// loosen gives the columns of the needed terms a weak prior in place of the estimated one.
func (m *Model) loosen(ctx context.Context, builder *frame.Builder, needed [][]*formula.Expr) error {
	if m.Spec.Prior == nil {
		return nil
	}
	terms := formula.Terms{Intercept: true, Variables: m.Terms.Variables}
	for _, product := range m.Terms.Products {
		if slices.ContainsFunc(needed, func(term []*formula.Expr) bool { return m.isTerm(product, term) }) {
			terms.Products = append(terms.Products, product)
		}
	}
	x, err := builder.Matrix(ctx, terms, 1)
	if err == nil {
		x, err = x.Select(frame.Thinned(m.Observed, fewestSearchRows))
	}
	if err != nil {
		return err
	}
	family := models.Normal
	if m.Spec.Family.Traits().Classes {
		family = models.Logistic
	}
	if m.Spec.Prior, err = loosened(ctx, m.Spec.Prior, family, x); err == nil && m.Spec.ZeroPrior != nil {
		m.Spec.ZeroPrior, err = loosened(ctx, m.Spec.ZeroPrior, models.Logistic, x)
	}
	return err
}

func loosened(ctx context.Context, prior shrink.Prior, family models.Family, x *models.Matrix) (shrink.Prior, error) {
	weak, err := weakPrior(ctx, family, x)
	prior = maps.Clone(prior) // Variants can share one.
	for name, precision := range weak {
		if estimated, known := prior[name]; !known || precision < estimated {
			prior[name] = precision
		}
	}
	return prior, err
}
