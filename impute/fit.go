package impute

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/parallel"
	"github.com/mi/mi/internal/rng"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/suggest"
	"github.com/mi/mi/models"
)

// builderFor returns a builder in which the columns are complete. Those that are to
// be imputed are filled at random from a stream of their own, so that the choice of
// a model does not depend on the seed.
func (j *job) builderFor(columns []string) (_ *frame.Builder, err error) {
	if len(j.uncertainAmong(columns)) == 0 {
		return j.builder, nil
	}
	if j.pilot == nil {
		if j.pilot, err = j.newChain(rng.New(0, rng.Pilot, 0)); err != nil {
			return nil, err
		}
		if err := j.pilot.scramble(); err != nil {
			return nil, err
		}
	}
	return j.pilot.ownBuilder(), nil
}

// fitShared fits the models that are the same in every chain, and evaluates the
// predictors that are.
func (j *job) fitShared(ctx context.Context) error {
	var shared []*target
	predictors := map[*target]sampler.Predictors{}
	for _, t := range j.targets {
		if !t.modelled() {
			continue
		}
		fixed := slices.DeleteFunc(t.terms.Used(), func(e *formula.Expr) bool { return len(j.uncertainAmong(e.Columns())) > 0 })
		if err := j.builder.Load(ctx, fixed, j.threads); err != nil {
			return err
		}
		if !t.shared {
			continue
		}
		builder, err := j.builderFor(t.terms.Columns())
		if err != nil {
			return err
		}
		if predictors[t], err = j.predictorsOf(ctx, t, builder); err != nil {
			return err
		}
		if shared = append(shared, t); builder == j.builder {
			t.x = new(predictors[t])
		}
	}
	j.pilot = nil
	logs := make([]warnings, len(shared))
	err := parallel.For(ctx, j.threads, len(shared), func(_, i int) (err error) {
		defer j.step()
		t, summaries := shared[i], make([]sampler.Summary, len(shared[i].groups))
		for k := range t.groups {
			if t.groups[k].fit, err = j.fit(ctx, t, t.groups[k], predictors[t], sampler.Options{Threads: j.threads, Approximate: j.synthetic}); err != nil {
				return err
			}
			summaries[k] = t.groups[k].fit.Summary()
		}
		t.record.SetFits(j.describeFits(t, summaries, &logs[i]))
		return nil
	})
	j.warnings = append(j.warnings, slices.Concat(logs...)...)
	return err
}

func (j *job) predictorsOf(ctx context.Context, t *target, builder *frame.Builder) (x sampler.Predictors, err error) {
	if x.Variances = t.variances; t.spec.Family != sampler.CART {
		x.Matrix, err = builder.Matrix(ctx, t.terms, j.threads)
		return x, err
	}
	effects, err := builder.MainEffects(ctx, t.terms.Used(), j.threads) // A tree finds its own interactions.
	x.Features = slices.Concat(effects...)
	return x, err
}

func (j *job) fit(ctx context.Context, t *target, g group, x sampler.Predictors, options sampler.Options) (sampler.Fit, error) {
	fit, err := sampler.New(ctx, t.spec, t.dataOf(g, x, j.population), options)
	if errors.Is(err, models.ErrTooFewRows) {
		return nil, j.errorf("the model for %q%s: %w; give it fewer predictors, or none so that they are selected", t.Name, g.within(), err)
	} else if err != nil {
		return nil, j.errorf("the model for %q%s: %w", t.Name, g.within(), err)
	}
	return fit, nil
}

// dataOf leaves out the rows that a resample lacks, unless it lacks nearly all.
func (t *target) dataOf(g group, x sampler.Predictors, weights []float64) sampler.Data {
	data := sampler.Data{Predictors: x, Y: t.column.Values(), Rows: g.observed}
	if weights == nil {
		return data
	}
	rows := slices.DeleteFunc(slices.Clone(g.observed), func(row int32) bool { return weights[row] == 0 })
	if len(rows) > 0 && (x.Matrix == nil || len(rows) > len(x.Matrix.Names())) {
		data.Rows, data.Weights = rows, weights
	}
	return data
}

// describeFits returns the manifest's account of each group's fit, and warns of any surprises.
func (j *job) describeFits(t *target, summaries []sampler.Summary, w *warnings) []release.Fitted {
	fits := make([]release.Fitted, len(summaries))
	for k, s := range summaries {
		g := t.groups[k]
		fits[k] = release.Fitted{Group: g.label, Fit: j.recorded(s.Model), Amount: j.recorded(s.Amount), Transform: string(s.Transform), Scale: s.Scale, Donors: s.Donors}
		if s.Transform == sampler.BoxCox {
			fits[k].Lambda = &s.Lambda
		}
		for _, value := range s.Classes {
			class := release.Class{Label: t.column.Label(value)}
			if t.column.Type() != arrowio.Category {
				class.Value = &value
			}
			fits[k].Classes = append(fits[k].Classes, class)
		}
		if s.Constant {
			w.add("constant", t.Name, "%q is %s wherever it is observed%s, so it was filled with that value, and its standard errors allow for no other",
				t.Name, t.column.Label(t.column.Values()[g.observed[0]]), g.within())
		}
		for _, model := range []*models.Model{s.Model, s.Amount} {
			if model != nil {
				warnOfModel(t, g, model, w)
			}
		}
		if t.spec.Family == sampler.Normal && s.Model != nil {
			j.warnOfSpread(t, s.Model.Dispersion, w)
		}
	}
	return fits
}

func (j *job) warnOfSpread(t *target, dispersion float64, w *warnings) {
	if t.spec.Maximum && t.spec.Whole && dispersion < 1 && t.variances == nil {
		w.add("coarse-rounding", t.Name, "normal draws of %q are rounded to whole numbers that are far apart for its spread, which its score function does not allow for; use the family multinomial or poisson", t.Name)
	}
	if j.synthetic && t.spec.Transform == "" && dispersion < 1e-3*stat.Variance(frame.Gather(t.column.Values(), t.observed), nil) {
		w.add("determined", t.Name, "its predictors all but determine %q, so they give it away unless they are replaced too; replace them, or declare them with derive in a job file", t.Name)
	}
}

func warnOfModel(t *target, g group, model *models.Model, w *warnings) {
	if aliased := slices.DeleteFunc(slices.Clone(model.Aliased), frame.IsIndicator); len(aliased) > 0 {
		w.add("aliased", t.Name, "dropped from the model for %q%s because, in the rows that observe it, the earlier terms determine them: %s; check that the model that remains suits the missing rows",
			t.Name, g.within(), suggest.List(aliased))
	}
	if model.Penalized {
		w.add("separation", t.Name, "the predictors of %q%s separate its outcomes, or nearly so, in some rows, so its fit is penalised to stay finite; merge sparse categories or drop the predictor to avoid this", t.Name, g.within())
	}
}

// recorded leaves Γ out of the manifest unless the rule needs it.
func (j *job) recorded(model *models.Model) *models.Model {
	if model == nil || j.plan.needsLikelihood() {
		return model
	}
	brief := *model
	brief.Root = nil
	return &brief
}
