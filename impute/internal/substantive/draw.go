package substantive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/mixed"
	"github.com/mi/mi/internal/survival"
	"github.com/mi/mi/models"
)

// Drawn is a model at a draw of its parameters.
type Drawn struct {
	*Model
	coefficients map[string]float64
	dispersion   float64
	// offsets is nil, or has for each row what else η holds: the log of a baseline hazard, or a cluster's effect.
	offsets []float64
	coding  *frame.Coding // of the core terms

	// The next draw starts from these.
	fit       *models.Model
	variances *mixed.Estimate
	cox       *survival.Cox
	coxNames  []string
}

// sample is what a model is fitted to.
type sample struct {
	x        *models.Matrix // of every row
	y, times []float64
	rows     []int32
	// weights, if set, are a bootstrap's, under which the fit itself is the draw.
	weights []float64
}

// Draw fits the model to a chain's current values, and draws its parameters. last is the chain's last draw.
//
// The first is fitted to the complete rows if they are enough, since starting values that ignore the
// outcome would flatten it, and the chain would take long to recover.
func (m *Model) Draw(ctx context.Context, c *target.Completion, last *Drawn, r *rand.Rand, threads int) (d *Drawn, err error) {
	var s sample
	if s.y, s.times, err = m.response(c.Table); err != nil {
		return nil, err
	}
	if s.x, err = c.Builder().Matrix(ctx, m.Full, threads); err != nil {
		return nil, err
	}
	d = &Drawn{Model: m, dispersion: 1}
	if d.coding, err = c.Builder().Coding(ctx, m.Core); err != nil {
		return nil, err
	}
	s.rows = slices.DeleteFunc(frame.Sequence(0, len(s.y)), func(row int32) bool {
		return math.IsNaN(s.y[row]) || m.set.Weights[row] == 0
	})
	s.weights = m.clusterWeights(r)
	if last == nil {
		if start, ok := m.completeRows(s); ok && d.estimate(ctx, start, r, threads) == nil {
			d.fit = nil // It may have been penalised, for want of rows.
			return d, d.checkCoding(ctx, c)
		}
	} else {
		d.fit, d.variances = last.fit, last.variances
		d.cox, d.coxNames = last.cox, last.coxNames
	}
	if err := d.estimate(ctx, s, r, threads); err != nil {
		return nil, cmp.Or[error](ctx.Err(), fault.New(fault.CannotFit, option, "%s: %w; simplify that model", m.Call, err))
	}
	if last == nil {
		return d, d.checkCoding(ctx, c)
	}
	return d, nil
}

func (m *Model) completeRows(s sample) (sample, bool) {
	const rowsPerColumn = 10
	covariates := m.set.UncertainAmong(m.Core.Columns())
	s.rows = slices.DeleteFunc(slices.Clone(s.rows), func(row int32) bool { return target.AnyUnknown(covariates, row) })
	// A baseline hazard is needed at every row's own time.
	return s, m.family != cox && len(s.rows) >= rowsPerColumn*len(s.x.Names())
}

// response evaluates the outcome, or the event and its time. y is NaN in the rows that have no likelihood.
func (m *Model) response(table *arrowio.Table) (y, times []float64, err error) {
	outcome := m.Outcome[len(m.Outcome)-1]
	v, err := frame.Eval(table, outcome)
	if err != nil {
		return nil, nil, err
	}
	if v.Kind == frame.Categories && (m.family != logistic || len(v.Levels) != 2) {
		return nil, nil, outcome.Errorf(`%s is categories; say which is meant, as in %[1]s == "yes"`, outcome)
	}
	y = slices.Clone(v.Values)
	if m.family == cox {
		if times, err = frame.EvalNumbers(table, m.Outcome[0]); err != nil {
			return nil, nil, err
		}
	}
	var imputed []*target.Target
	if !m.Conditioned {
		imputed = m.set.UncertainAmong(target.Reads(m.Outcome...))
	}
	for row, value := range y {
		switch {
		case frame.IsMissing(value) || times != nil && frame.IsMissing(times[row]) || target.AnyUnknown(imputed, int32(row)):
			y[row] = math.NaN()
		case math.IsNaN(value) || !m.family.takes(value):
			return nil, nil, outcome.Locate(target.DataError(table,
				"row %d: %s is %v, and this model needs %s; correct it, or the model", row+1, outcome, value, m.family.wanted))
		case times != nil && !(times[row] >= 0 && frame.IsFinite(times[row])):
			return nil, nil, m.Outcome[0].Locate(target.DataError(table,
				"row %d: %s is %v, and a time must be zero or more; correct it", row+1, m.Outcome[0], times[row]))
		}
	}
	return y, times, nil
}

func (d *Drawn) estimate(ctx context.Context, s sample, r *rand.Rand, threads int) error {
	x, err := s.x.Select(s.rows)
	if err != nil {
		return err
	}
	if d.family == cox {
		return d.estimateCox(ctx, x, s, r)
	}
	options := models.Options{Threads: threads, Approximate: true, Start: d.fit, Weights: s.weights}
	if d.fit, err = models.Fit(ctx, d.family.regression, x, s.y, options); err != nil {
		return err
	}
	predictor, err := d.fit.On(x)
	if err != nil {
		return err
	}
	parameters := predictor.Fitted()
	switch {
	case d.intercepts != nil && d.fit.Dispersion > 0:
		if parameters, err = d.drawIntercepts(ctx, predictor, s, r); err != nil {
			return err
		}
	case s.weights == nil:
		parameters = predictor.Draw(r)
	}
	d.setCoefficients(d.fit.Terms, parameters.Coefficients)
	d.dispersion = max(parameters.Dispersion, 1)
	if d.family == linear { // An exact fit still needs a likelihood.
		d.dispersion = max(parameters.Dispersion, 1e-18*stat.Variance(frame.Gather(s.y, s.rows), nil), 1e-300)
	}
	return nil
}

func (d *Drawn) setCoefficients(names []string, values []float64) {
	d.coefficients = make(map[string]float64, len(names))
	for j, name := range names {
		d.coefficients[name] = values[j]
	}
}

// estimateCox draws β from N(β̂, I⁻¹), and takes Breslow's hazard at that draw.
func (d *Drawn) estimateCox(ctx context.Context, x *models.Matrix, s sample, r *rand.Rand) (err error) {
	if err := d.fitCox(ctx, x, s); err != nil {
		return err
	}
	fit := d.cox
	beta := fit.Coefficients
	if s.weights == nil {
		posterior, ok := distmv.NewNormal(beta, mat.NewSymDense(len(beta), slices.Concat(fit.Covariance()...)), r)
		if !ok {
			return errors.New("its predictors all but determine one another")
		}
		beta = posterior.Rand(nil)
	}
	d.setCoefficients(d.coxNames, beta)
	// A row with no weight has no hazard, and so no likelihood.
	d.offsets = slices.Repeat([]float64{math.NaN()}, len(s.y))
	centre := floats.Dot(beta, fit.Centres)
	for i, hazard := range fit.BaselineHazard(beta) {
		d.offsets[s.rows[i]] = math.Log(max(hazard, 1e-300)) - centre
	}
	return nil
}

// fitCox goes on from the last fit, if that had the same outcomes and all the columns.
func (d *Drawn) fitCox(ctx context.Context, x *models.Matrix, s sample) (err error) {
	names := x.Names()[1:]
	columns := make([][]float64, len(names))
	for j, name := range names {
		if columns[j], err = frame.Linear(x, map[string]float64{name: 1}); err != nil {
			return err
		}
	}
	ones := slices.Repeat([]float64{1}, len(s.rows))
	weights := ones
	if s.weights != nil {
		weights = frame.Gather(s.weights, s.rows)
	}
	if d.cox != nil && !d.Conditioned && slices.Equal(names, d.coxNames) {
		if updated, ok := d.cox.Update(columns, weights); ok {
			d.cox = updated
			return nil
		}
	}
	followUp := survival.NewFollowUp(frame.Gather(s.times, s.rows), frame.Gather(s.y, s.rows), ones)
	d.cox, d.coxNames, err = finiteCox(ctx, followUp, columns, names, weights)
	return err
}

// finiteCox fits the model without any column whose coefficient would be infinite, as that of a rare level
// with no events is. It returns the names of those that it kept.
func finiteCox(ctx context.Context, followUp *survival.FollowUp, columns [][]float64, names []string,
	weights []float64,
) (*survival.Cox, []string, error) {
	fit, err := followUp.Cox(ctx, columns, weights)
	if monotone, ok := errors.AsType[*survival.MonotoneError](err); ok && len(monotone.Columns) > 0 && len(columns) > 1 {
		j := slices.Max(monotone.Columns)
		return finiteCox(ctx, followUp, slices.Delete(columns, j, j+1), slices.Delete(slices.Clone(names), j, j+1), weights)
	}
	if err != nil {
		return nil, nil, err
	}
	kept := make([]string, len(fit.Columns))
	for a, j := range fit.Columns {
		kept[a] = names[j]
	}
	return fit, kept, nil
}

// checkCoding refuses terms that are not functions of one row.
func (d *Drawn) checkCoding(ctx context.Context, c *target.Completion) error {
	const enoughRows = 20
	rows := frame.Thinned(frame.Sequence(0, c.Table.Rows()), enoughRows)
	want, err := d.linearIn(ctx, c.Builder(), d.Core, rows)
	if err != nil {
		return err
	}
	table, err := frame.Subset(c.Table, d.Core.Columns(), rows)
	if err != nil {
		return err
	}
	got, err := d.coreOn(ctx, table)
	if err == nil && !floats.EqualApprox(got, want, 1e-6) {
		err = fault.New(fault.Unsupported, option,
			"a term of %s depends on which rows it is given; leave it out", d.Call)
	}
	return err
}
