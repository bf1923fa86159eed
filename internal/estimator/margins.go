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
	"github.com/mi/mi/models"
)

// marginsOf is the predictive margins of Graubard and Korn (1999): for each level of a column, the weighted mean
// of a model's predictions if every row had that level and kept its other values.
var marginsOf = Descriptor{
	Name: "margins", Usage: "margins(logit(y ~ g + x), g)", Arguments: 2, Keywords: []string{"at", "contrast"},
	Means: LinearInMeans, Smooth: true, Regression: true,
	bind: newMargins,
}

// modelsWithMargins lists the regressions that predict one mean.
var modelsWithMargins = []*Descriptor{&lmOf, &logitOf, &probitOf, &poissonOf}

type margins struct {
	glm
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
	call := st.Args[0].Bare()
	at := slices.IndexFunc(modelsWithMargins, func(d *Descriptor) bool { return call.Is(formula.Call, d.Name) })
	if at < 0 {
		return nil, call.Errorf("margins() takes a model written as lm(), logit(), probit() or poisson(), as in %s; "+
			`for a class of ologit() or mlogit(), use logit(y == "class" ~ ...)`, st.Usage)
	}
	model, err := parseStatistic(call, modelsWithMargins[at])
	if err != nil {
		return nil, err
	}
	if model.Where != nil && st.Where != nil {
		return nil, st.Where.Errorf("give where once; it selects both the rows that are fitted and those that are averaged")
	}
	m := margins{glm: model.estimator.(glm), column: ClassColumn(st.Args[1])}
	if m.column.Kind != formula.Column {
		return nil, m.column.Errorf("margins() sets a column to each of its values; name one, " +
			"and choose the values with at = c(...)")
	}
	if arg := st.named("contrast"); arg != nil {
		if m.contrast = contrasts[arg.Word]; arg.Kind != formula.Text || m.contrast == nil {
			return nil, arg.Errorf(`write contrast = "difference", or contrast = "log-ratio", which %s turns into ratios`,
				fault.Option("exponentiate"))
		}
	}

	descriptor := *st.Descriptor
	descriptor.Classes = model.Classes
	if m.contrast != nil {
		descriptor.Scale = m.contrast.scale
	} else if m.family == models.Logistic || m.family == models.Probit {
		descriptor.Scale = Proportion
	}
	model.Descriptor = &descriptor
	model.Call = st.Call
	model.Where = cmp.Or(st.Where, model.Where)
	*st = *model
	m.Statistic = st
	return m, nil
}

func (m margins) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	if err := m.checkColumn(); err != nil {
		return nil, err
	}
	outcome, err := s.evaluate(m.Args[0], m.outcome, rows)
	if err != nil {
		return nil, err
	}
	for _, predictor := range m.Predictors.Used() {
		if _, err := s.evaluate(predictor, asPredictor(s.Categorical), rows); err != nil {
			return nil, err
		}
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
		fit, err := fitGLM(ctx, s, m.family, m.Predictors, outcome[0].Values, members)
		if err != nil {
			return nil, m.Call.Locate(err)
		}
		fits[d] = &marginsFit{fit: fit, contrast: m.contrast}
		if fit.model != nil {
			err = fits[d].predict(ctx, m.Predictors, m.column.Word, levels)
		}
		if fit.model != nil && err == nil {
			err = fits[d].addTo(ctx, l, d, outcome[0].Slopes)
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

func (m margins) checkColumn() error {
	if !slices.Contains(m.Predictors.Columns(), m.column.Word) {
		return m.column.Errorf("%s is not among the model's predictors, so its margins would all be the same; "+
			"add it to the formula", m.column)
	}
	return nil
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
