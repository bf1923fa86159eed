// Package congenial compares the terms of an analysis with those of a release's imputation models.
//
// Imputed values have only the relations that their model has. An analysis that looks for another finds
// it weakened, by about the share of values that were imputed.
package congenial

import (
	"slices"
	"strings"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/sampler"
)

// Analysis is what one statistic relates.
type Analysis struct {
	// Outcomes are its arguments, or the left side of a regression.
	Outcomes []*formula.Expr
	// Predictors is the right side of a regression, or the second variable of a correlation.
	Predictors formula.Terms
	// By names the columns whose every value is a domain, and Where those that conditions read.
	By, Where []string
	// IsQuantity reports whether a column has more than two values, and they are not categories.
	IsQuantity func(column string) bool
}

// Gap is what the model of an imputed variable lacks for an analysis.
type Gap struct {
	Variable *release.Variable
	// Columns are those that it leaves out altogether.
	Columns []string
	// Terms are the interactions and functions of its own columns that it lacks.
	Terms []string
	// Curves are the functions of the variable itself that a regression has, and its draws do not follow.
	Curves []string
}

// Gaps returns one for each imputed variable of the analysis whose model falls short.
func Gaps(m *release.Manifest, a Analysis) (gaps []Gap) {
	d := derivationsOf(m)
	r := d.relationsOf(a)
	for i := range m.Variables {
		v := &m.Variables[i]
		if v.Imputed == 0 || !slices.Contains(r.columns, v.Name) {
			continue
		}
		own, ok := d.modelOf(m, v)
		if !ok {
			continue
		}
		own.isQuantity = a.IsQuantity
		gap, weighed := d.compatibleGap(v, r, a.IsQuantity)
		if !weighed {
			gap = Gap{
				Variable: v,
				Columns:  omitted(r.columns, slices.Concat(own.columns, own.within, d.alsoRelatedTo(m, v))),
				Terms:    own.lacking(r),
				Curves:   own.unfollowedCurves(r, m.Confidential()),
			}
		}
		if len(gap.Columns)+len(gap.Terms)+len(gap.Curves) > 0 {
			gaps = append(gaps, gap)
		}
	}
	return gaps
}

// derivationsOf leaves out any derivation that leads back to itself, as one in an edited manifest could.
func derivationsOf(m *release.Manifest) derivations {
	d := derivations{}
	for _, v := range m.Variables {
		if e, err := formula.Parse(v.Derive); err == nil && !slices.Contains(d.columns(e), v.Name) && d[v.Name] == nil {
			d[v.Name] = e
		}
	}
	return d
}

// relations is an analysis as terms.
type relations struct {
	columns    []string // all that it reads
	outcomes   []term
	predictors []term // starting with the constant
	domain     term
}

func (d derivations) relationsOf(a Analysis) relations {
	r := relations{predictors: append([]term{nil}, d.ofModel(a.Predictors)...)}
	for _, outcome := range a.Outcomes {
		for _, column := range d.columns(outcome) {
			r.outcomes = append(r.outcomes, term{plain(column)})
		}
	}
	var domain []string
	for _, name := range slices.Concat(a.By, a.Where) {
		domain = append(domain, d.columns(formula.Name(name))...)
	}
	r.domain = plainProduct(domain)
	for i, f := range r.domain {
		if slices.Contains(a.By, f.column) && a.IsQuantity(f.column) {
			r.domain[i] = factor{f.column, eachValue, "factor(" + f.text + ")"}
		}
	}
	for _, t := range slices.Concat(r.outcomes, r.predictors, []term{r.domain}) {
		for _, f := range t {
			r.columns = append(r.columns, f.column)
		}
	}
	return r
}

// needs returns the terms that a variable's model should have.
//
// An outcome needs the analysis's own terms. A covariate x needs the outcome times whatever multiplies
// x, and the other terms as they are. Each is needed apart in every domain.
func (r relations) needs(variable string) (needed []term) {
	has := func(t term) bool { return t.has(variable) }
	isOutcome := slices.ContainsFunc(r.outcomes, has)
	for _, t := range r.predictors {
		t = slices.Concat(t, r.domain.without(columnsOf(t)...))
		if isOutcome || !t.has(variable) {
			needed = append(needed, t.without(variable))
			continue
		}
		for _, outcome := range r.outcomes {
			needed = append(needed, slices.Concat(outcome, t.without(variable, outcome[0].column)))
		}
	}
	return needed
}

func columnsOf(terms ...term) (columns []string) {
	for _, f := range slices.Concat(terms...) {
		columns = append(columns, f.column)
	}
	return columns
}

func omitted(columns, modelled []string) []string {
	columns = slices.DeleteFunc(slices.Clone(columns), func(column string) bool { return slices.Contains(modelled, column) })
	slices.Sort(columns)
	return slices.Compact(columns)
}

// alsoRelatedTo lists the columns, besides its predictors, whose relation to a variable its imputations keep.
func (d derivations) alsoRelatedTo(m *release.Manifest, v *release.Variable) []string {
	columns := []string{v.Name, release.FlagColumn(v.Name)}
	if len(v.SharedBy) > 0 && m.Time != "" {
		columns = append(columns, m.Time) // It is the same at every time.
	}
	if v.Together != nil {
		columns = append(columns, v.Together.Variables...)
	}
	for i := range m.Variables {
		// A later variable of a monotone pattern is related to the earlier through its own model.
		other := &m.Variables[i]
		if other.Imputed == 0 {
			continue
		}
		if theirs, ok := d.modelOf(m, other); ok && slices.Contains(slices.Concat(theirs.columns, theirs.within), v.Name) {
			columns = append(columns, other.Name)
		}
	}
	return columns
}

// model is an imputation model as terms.
type model struct {
	*release.Variable
	family  sampler.Traits
	terms   []term
	columns []string // that the terms read
	// within names the columns of its groups and universe, whose interactions with every term it has.
	within     []string
	isQuantity func(column string) bool
}

// modelOf reports false if the release gives no formula.
func (d derivations) modelOf(m *release.Manifest, v *release.Variable) (model, bool) {
	terms, err := formula.ParseTerms(v.Formula)
	if err != nil {
		return model{}, false
	}
	own := model{Variable: v, family: sampler.Family(v.Family).Traits(), terms: d.ofModel(terms)}
	for _, likelihood := range d.likelihoodsOf(v) {
		own.terms = append(own.terms, likelihood.needs(v.Name)...)
	}
	own.columns = columnsOf(own.terms...)
	for _, name := range slices.Concat(m.By, formula.ColumnsIn(v.Universe)) {
		own.within = append(own.within, d.columns(formula.Name(name))...)
	}
	return own, true
}

// lacking lists the terms that the analysis needs and the model lacks, though it has their columns.
func (m model) lacking(r relations) (texts []string) {
	if m.family.Selects {
		return nil
	}
	for _, t := range r.needs(m.Name) {
		t = t.without(m.within...)
		if len(omitted(columnsOf(t), m.columns)) == 0 && !m.covers(t) && !slices.Contains(texts, t.String()) {
			texts = append(texts, t.String())
		}
	}
	return texts
}

// covers takes a search as having tried every curve and every product of two columns.
func (m model) covers(t term) bool {
	if len(t) == 0 || m.Searched && len(t) <= 2 {
		return true
	}
	unfollowed := func(f factor) bool { return !m.Searched && !m.follows(f) }
	return slices.ContainsFunc(m.terms, t.within) && !slices.ContainsFunc(t, unfollowed)
}

// follows reports whether the model has a function of a column, or is supple enough to stand in for it.
func (m model) follows(f factor) bool {
	if f.shape == straight {
		return true
	}
	curves := shapesOf(m.terms, f.column)
	curves = slices.DeleteFunc(curves, func(s shape) bool { return s == straight })
	matchesOnIt := m.family.Donates && len(omitted(m.columns, []string{f.column})) == 0
	isSupple := slices.Contains(curves, eachValue) || slices.Contains(curves, spline) || len(curves) > 1
	return slices.Contains(curves, f.shape) || isSupple || matchesOnIt || !m.isQuantity(f.column)
}

func shapesOf(terms []term, column string) (shapes []shape) {
	for _, f := range slices.Concat(terms...) {
		if f.column == column && !slices.Contains(shapes, f.shape) {
			shapes = append(shapes, f.shape)
		}
	}
	return shapes
}

// unfollowedCurves is for an imputed covariate. A regression of it on the outcome draws values that are
// related to the outcome in one direction, so they cannot follow a bend. They follow a logarithm unless
// they are normal on their own scale, which a confidential release does not say.
func (m model) unfollowedCurves(r relations, confidential bool) (texts []string) {
	drawnGivenOutcome := len(omitted(columnsOf(r.outcomes...), m.columns)) == 0
	if m.Searched || m.family.Selects || m.family.Classes || !drawnGivenOutcome {
		return nil
	}
	transformed := m.Transform != "" || len(m.Groups) > 0 && m.Groups[0].Transform != ""
	ownScale := m.family.Gaussian() && !transformed && !confidential
	several := len(shapesOf(r.predictors, m.Name)) > 1
	for _, f := range slices.Concat(r.predictors...) {
		if f.column != m.Name || f.shape == straight || slices.Contains(texts, f.text) {
			continue
		}
		bends := several || f.shape == spline || strings.HasPrefix(string(f.shape), powerShape) ||
			f.shape == logarithm && ownScale
		if bends && m.isQuantity(m.Name) {
			texts = append(texts, f.text)
		}
	}
	return texts
}
