package estimator

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/survival"
	"github.com/mi/mi/models"
)

// coxOf is proportional hazards regression. Its coefficients are logs of hazard ratios.
var coxOf = Descriptor{
	Name: "cox", Usage: "cox(Surv(time, event) ~ x)", Arguments: 1, Noun: "a Cox model",
	Scale: LogRate, Smooth: true, Regression: true, Offsets: true,
	bind: func(st *Statistic) (Estimator, error) {
		if err := st.splitFormula(); err != nil {
			return nil, err
		}
		return cox{st}, st.splitSurv()
	},
}

// cox solves the weighted partial score equations in each domain, with a baseline hazard of its own (Binder 1992).
type cox struct{ *Statistic }

func (c cox) Linearize(ctx context.Context, s *Sample, rows *Rows) (*Linear, error) {
	if len(c.Predictors.Products) == 0 {
		return nil, c.Call.Errorf("a Cox model needs a predictor; for the curve alone, write %s", survivalOf.Usage)
	}
	outcome, err := s.censoredTimes(c.Args[0], c.Args[1], rows)
	if err != nil {
		return nil, err
	}
	for _, predictor := range c.Predictors.Used() {
		if _, err := s.evaluate(predictor, asPredictor(s.Categorical), rows); err != nil {
			return nil, err
		}
	}
	l := &Linear{Rows: rows}
	fits := make([]*coxFit, rows.Count)
	for d, members := range frame.RowsOf(rows.Of, rows.Count) {
		if fits[d], err = c.fit(ctx, s, outcome, members); err != nil {
			return nil, c.Call.Locate(err)
		}
		fits[d].addTo(l, s.Workspace, d)
		l.Fits = append(l.Fits, fits[d])
	}
	l.Reweigh = func(ctx context.Context, weights []float64) ([][]float64, error) {
		return refitAll(ctx, fits, len(l.Terms), weights)
	}
	return l, nil
}

// coxFit is a Cox model on one domain's rows.
type coxFit struct {
	rows      []int32
	summary   FitSummary
	model     *survival.Cox // nil if there is no fit
	positions []int         // of the model's terms among the estimand's
}

// fit takes a domain that cannot be fitted as no error, and says why in the summary.
func (c cox) fit(ctx context.Context, s *Sample, outcome censoredTimes, rows []int32) (*coxFit, error) {
	fit := &coxFit{rows: rows, summary: FitSummary{Rows: len(rows)}}
	if len(rows) == 0 {
		fit.summary.Problem = errors.New("it has no rows")
		return fit, nil
	}
	table, err := frame.Subset(s.Table, c.Predictors.Columns(), rows)
	if err != nil {
		return nil, err
	}
	// The baseline hazard stands for an intercept, so factors have contrasts whatever the formula says.
	predictors := c.Predictors
	predictors.Intercept = true
	builder := frame.NewBuilder(table, s.Categorical, nil).Trusting()
	x, err := builder.Matrix(ctx, predictors, s.Threads)
	if err != nil {
		return nil, err
	}
	fit.summary.Groups = builder.Groups()
	fit.summary.References = builder.References(predictors)
	fit.summary.Problem = builder.CheckReferences(predictors)
	if fit.summary.Problem != nil {
		return fit, nil //nolint:nilerr // It is this domain's alone, and is reported with its fit.
	}
	names := x.Names()[1:]
	columns, err := denseColumns(x, names)
	if err != nil {
		return nil, err
	}

	followUp := outcome.followUp(s, rows).WithOffset(builder.Offset(predictors))
	fit.summary.Events = followUp.Events()
	fit.model, err = followUp.Cox(ctx, columns, frame.Gather(s.Weights, rows))
	if err != nil {
		fit.summary.Problem = explainNoFit(err, names)
		return fit, ctx.Err()
	}
	for j, name := range names {
		if slices.Contains(fit.model.Columns, j) {
			fit.summary.Terms = append(fit.summary.Terms, name)
		} else {
			fit.summary.Aliased = append(fit.summary.Aliased, name)
		}
	}
	return fit, nil
}

// denseColumns writes out some columns of a matrix, each as the prediction of a model that has that term alone.
func denseColumns(x *models.Matrix, names []string) ([][]float64, error) {
	const copies = 6 // these, the sorted rows, two sums for each event time, and the influence twice
	bytes := 8 * copies * float64(x.Rows()) * float64(len(names))
	if err := memory.Require(bytes, "this Cox model", "merge levels, or use a larger machine"); err != nil {
		return nil, err
	}
	x, _ = x.WithOffset(nil) // No length is wrong for none.
	columns := make([][]float64, len(names))
	for j, name := range names {
		// Root and Rows only make it a well-formed model.
		alone := models.Model{
			Family: models.Normal, Terms: []string{name}, Coefficients: []float64{1}, Root: [][]float64{{1}}, Rows: 2,
		}
		predictor, err := alone.On(x)
		if err != nil {
			return nil, err
		}
		columns[j] = predictor.Linear(predictor.Fitted(), 0)
	}
	return columns, nil
}

func explainNoFit(err error, names []string) error {
	monotone, ok := errors.AsType[*survival.MonotoneError](err)
	if !ok {
		return err
	}
	var infinite []string
	for _, j := range monotone.Columns {
		infinite = append(infinite, names[j])
	}
	return fmt.Errorf("%w, and the hazard ratio of %s would be zero or infinite "+
		"(merge any level that has no events, or remove the term)", err, suggest.List(infinite))
}

func (f *coxFit) addTo(l *Linear, w *Workspace, domain int) {
	if f.model == nil {
		return
	}
	for j, influence := range f.model.Influence() {
		name := f.summary.Terms[j]
		at := l.findOrAdd(TermName{Name: name, Group: f.summary.Groups[name]}, w)
		f.positions = append(f.positions, at)
		l.Terms[at].Values[domain] = f.model.Coefficients[j]
		scatter(l.Terms[at].Influence, influence, f.rows)
	}
}

func (f *coxFit) refit(ctx context.Context, weights []float64) ([]float64, error) {
	if f.model == nil {
		return nil, nil
	}
	model, err := f.model.Refit(ctx, frame.Gather(weights, f.rows))
	if err != nil {
		return nil, ctx.Err() // Otherwise these weights cannot estimate the same model.
	}
	return model.Coefficients, nil
}

func (f *coxFit) position(term int) int { return f.positions[term] }

func (f *coxFit) Summary() FitSummary { return f.summary }

// ModelCovariance is that of R's coxph.
func (f *coxFit) ModelCovariance(k int) []float64 {
	matrix := make([]float64, k*k)
	if f.model == nil {
		return matrix
	}
	for i, row := range f.model.Covariance() {
		for j, value := range row {
			matrix[f.positions[i]*k+f.positions[j]] = value
		}
	}
	return matrix
}

// AddPriorShare adds nothing, since the fit is never penalised.
func (*coxFit) AddPriorShare([]float64, int) {}
