package estimator

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// marginsOf is the predictive margins of Graubard and Korn (1999): for each level of a column, the weighted mean
// of a model's predictions if every row had that level and kept its other values.
var marginsOf = Descriptor{
	Name: "margins", Usage: "margins(logit(y ~ g + x), g)", Arguments: 2,
	Keywords: []string{"at", "contrast", "class"}, Smooth: true, Regression: true, NotBinomial: true,
	bind: newMargins,
}

var modelsWithMargins = []*Descriptor{&lmOf, &logitOf, &probitOf, &poissonOf, &ologitOf, &mlogitOf}

type margins struct {
	*Statistic
	model    predicting
	column   *formula.Expr
	contrast *contrast // nil for the margins themselves
}

// contrast compares a margin with the first.
type contrast struct {
	scale Scale
	of    func(margin, first float64) (value, byMargin, byFirst float64)
}

var contrasts = map[string]*contrast{
	"difference": {Plain, func(a, b float64) (float64, float64, float64) { return a - b, 1, -1 }},
	"log-ratio":  {LogRate, func(a, b float64) (float64, float64, float64) { return math.Log(a / b), 1 / a, -1 / b }},
}

// newMargins gives the statistic its model's outcome and predictors, so that other code sees a regression.
func newMargins(st *Statistic) (Estimator, error) {
	m := margins{Statistic: st, column: ClassColumn(st.Args[1])}
	model, err := parseModel(st.Args[0].Bare())
	if err != nil {
		return nil, err
	}
	if model.Where != nil && st.Where != nil {
		return nil, st.Where.Errorf("give where once; it selects both the rows that are fitted and those that are averaged")
	}
	if m.column.Kind != formula.Column {
		return nil, m.column.Errorf("margins() sets a column to each of its values; name one, " +
			"and choose the values with at = c(...)")
	}
	if m.contrast, err = parseContrast(st.named("contrast")); err != nil {
		return nil, err
	}
	if m.model, err = m.predicting(model); err != nil {
		return nil, err
	}

	descriptor := *st.Descriptor
	descriptor.Noun = model.Noun
	descriptor.Classes = model.Classes
	descriptor.Means = model.Means
	descriptor.Offsets = model.Offsets
	if m.contrast != nil {
		descriptor.Scale = m.contrast.scale
	} else if model.Classes == SecondOfTwo || st.named("class") != nil {
		descriptor.Scale = Proportion
	}
	st.Descriptor = &descriptor
	st.Args = model.Args
	st.Predictors = model.Predictors
	st.rightSide = model.rightSide
	st.Where = cmp.Or(st.Where, model.Where)
	st.severalTerms = true
	return m, nil
}

func parseModel(call *formula.Expr) (*Statistic, error) {
	for _, descriptor := range modelsWithMargins {
		if call.Is(formula.Call, descriptor.Name) {
			return parseStatistic(call, descriptor)
		}
	}
	return nil, call.Errorf("margins() takes a model written as lm(), logit(), probit(), poisson(), ologit() or " +
		"mlogit(), as in margins(logit(y ~ g + x), g)")
}

func parseContrast(arg *formula.Expr) (*contrast, error) {
	if arg == nil {
		return nil, nil
	}
	if arg.Kind != formula.Text || contrasts[arg.Word] == nil {
		return nil, arg.Errorf(`write contrast = "difference", or contrast = "log-ratio", which %s turns into ratios`,
			fault.Option("exponentiate"))
	}
	return contrasts[arg.Word], nil
}

// predicting has the model read this statistic, in which any "." is later expanded.
func (m margins) predicting(model *Statistic) (predicting, error) {
	class := m.named("class")
	if ofMean, ok := model.estimator.(glm); ok {
		if class != nil {
			return nil, class.Errorf("class is for ologit() and mlogit(); leave it out")
		}
		ofMean.Statistic = m.Statistic
		return ofMean, nil
	}
	if class == nil || class.Kind != formula.Text {
		return nil, m.Call.Errorf(`the margins of %s() are the probabilities of one class; `+
			`name it in quotes, as in class = "high"`, model.Name)
	}
	ofClasses := model.estimator.(classRegression)
	ofClasses.Statistic = m.Statistic
	return oneClass{ofClasses, class.Word}, nil
}

func (m margins) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	if !slices.Contains(m.Predictors.Columns(), m.column.Word) {
		return nil, m.column.Errorf("%s is not among the model's predictors, so its margins would all be the same; "+
			"add it to the formula", m.column)
	}
	fitDomain, err := m.model.fitter(s, rows)
	if err != nil {
		return nil, err
	}
	levels, err := m.levels(s, rows)
	if err != nil {
		return nil, err
	}
	l := &Linear{Rows: rows, Predictive: true}
	for _, name := range m.termNames(levels) {
		l.findOrAdd(name, s.Workspace)
	}
	fits := make([]*marginsFit, rows.Count)
	for d, members := range frame.RowsOf(rows.Of, rows.Count) {
		if fits[d], err = m.fit(ctx, fitDomain, members, levels); err == nil {
			err = fits[d].addTo(ctx, l, d)
		}
		if err != nil {
			return nil, m.Call.Locate(err)
		}
		l.Fits = append(l.Fits, fits[d])
	}
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		return refitAll(ctx, fits, len(l.Terms), weights)
	}
	return l, nil
}

func (m margins) fit(ctx context.Context, fitDomain domainFitter, members []int32, levels []Level) (*marginsFit, error) {
	fit, prediction, err := fitDomain(ctx, members)
	f := &marginsFit{fit: fit, prediction: prediction, contrast: m.contrast}
	if err != nil || prediction == nil {
		return f, err
	}
	return f, f.predict(ctx, m.model.predictors(), m.column.Word, levels)
}

// mostMargins catches a measurement that is given to margins() without values to set it to.
const mostMargins = 100

// levels returns the values that the column is set to, each as its Rank: those asked for, or those in the rows used.
func (m margins) levels(s *Sample, rows *Rows) (levels []Level, err error) {
	v, err := frame.Eval(s.Table, m.column)
	if err != nil {
		return nil, err
	}
	var values []float64
	if list := m.named("at"); list != nil {
		values, err = m.valuesAskedFor(s, v, list)
	} else {
		values = valuesUsed(s, v, rows)
	}
	switch {
	case err != nil:
		return nil, err
	case len(values) > mostMargins:
		return nil, invalidData(m.column, "%s has %d values, more than the %d that can have a margin; "+
			"choose some with at = c(...)", m.column, len(values), mostMargins)
	case len(values) == 1 && m.contrast != nil:
		return nil, invalidData(m.column, "a contrast needs two values of %s, and there is one; "+
			"select more rows, or give more in at", m.column)
	}
	for _, value := range values {
		levels = append(levels, Level{Label: v.TermLabel(value), Rank: value})
	}
	return levels, nil
}

func valuesUsed(s *Sample, v frame.Vector, rows *Rows) []float64 {
	var used []float64
	for row, d := range rows.Of {
		if d >= 0 && s.Weights[row] != 0 {
			used = append(used, v.Values[row])
		}
	}
	return frame.FactorOf(used).Values
}

func (m margins) valuesAskedFor(s *Sample, v frame.Vector, list *formula.Expr) (values []float64, err error) {
	for _, item := range listed(list) {
		given, err := frame.Eval(s.Table, item)
		if err != nil {
			return nil, err
		}
		if len(item.Columns()) > 0 || given.Kind != v.Kind || v.Scale.IsTime() || len(given.Values) == 0 {
			return nil, item.Errorf("at takes values of %s: numbers, TRUE or FALSE, or categories in quotes", m.column)
		}
		value := given.Values[0]
		if v.Kind == frame.Categories {
			label := given.Label(value)
			if value = float64(slices.Index(v.Levels, label)); value < 0 {
				return nil, invalidData(item, "%s has no category %q; %s", m.column, label, suggest.Hint(label, v.Levels))
			}
		}
		if slices.Contains(values, value) || !frame.IsFinite(value) {
			return nil, item.Errorf("the values in at must be finite, and differ from each other")
		}
		values = append(values, value)
	}
	if len(values) == 0 {
		return nil, list.Errorf("at lists no values; give some, or leave it out")
	}
	return values, nil
}

// termNames makes them one group, whose test is that the margins are equal.
func (m margins) termNames(levels []Level) (names []TermName) {
	column := TermOf(m.column)
	for j, level := range levels {
		name := TermName{Name: column + level.Label, Group: column, Rank: level.Rank, Compared: m.contrast == nil}
		if m.named("at") != nil {
			name.Rank = float64(j)
		}
		if m.contrast != nil {
			if j == 0 {
				continue
			}
			name.Name += " vs " + column + levels[0].Label
		}
		names = append(names, name)
	}
	return names
}
