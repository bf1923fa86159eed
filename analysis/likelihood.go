package analysis

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// fitSummary is what is kept of a regression once its table is gone.
type fitSummary struct {
	terms, aliased, references []string
	penalized                  bool
	dispersion                 float64 // of Poisson counts
	problem                    error
	// ratios has a likelihood ratio for each of the query's tests, if its method needs them.
	ratios []*ratio
}

// ratio is a model's maximum with and without a hypothesis.
type ratio struct {
	full, null models.Parameters
	deviance   float64
}

func (s *sample) summarizeFits(a *answer, l *linear, e *estimand) error {
	for d, fit := range l.fits {
		summary := &fitSummary{references: fit.references, problem: fit.problem}
		if a.domains[d].regression = summary; fit.model == nil {
			continue
		}
		summary.terms, summary.aliased, summary.penalized = fit.model.Terms, fit.model.Aliased, fit.model.Penalized
		if fit.model.Family == models.Poisson && s.classical() {
			summary.dispersion = fit.model.Dispersion
		}
		if !s.query.method.needsLikelihood() {
			continue
		}
		for _, hypothesis := range s.query.tests {
			r, err := fit.maximize(s.ctx, hypothesis, s.options.Threads)
			if err != nil {
				return e.expr.Errorf("testing %s: %w", hypothesis, err)
			}
			summary.ratios = append(summary.ratios, r)
		}
	}
	return nil
}

// maximize returns nil if the hypothesis is not about this model's terms.
func (f *domainFit) maximize(ctx context.Context, hypothesis string, threads int) (*ratio, error) {
	terms := make([]termName, len(f.model.Terms))
	for j, name := range f.model.Terms {
		terms[j] = termName{name: name, group: f.groups[name]}
	}
	restrictions, err := parseHypothesis(hypothesis, terms)
	if errors.Is(err, errUnknownTerm) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if f.model.Penalized {
		return nil, errors.New("the outcome is separated, so its likelihood has no maximum; use the method d1")
	}
	r, options := new(ratio), models.Options{Threads: threads, Weights: f.weights}
	if r.full, err = f.predictor.Maximize(ctx, f.y, nil, options); err != nil {
		return nil, err
	}
	if r.null, err = f.predictor.Maximize(ctx, f.y, restrictions, options); err != nil {
		return nil, err
	}
	r.deviance = f.deviance(r, f.weights)
	return r, nil
}

func (f *domainFit) deviance(at *ratio, weights []float64) float64 {
	return 2 * (f.predictor.LogLikelihood(at.full, f.y, weights) - f.predictor.LogLikelihood(at.null, f.y, weights))
}

// meanRatio averages the parameters.
func meanRatio(ratios []*ratio) *ratio {
	mean, share := new(ratio), 1/float64(len(ratios))
	add := func(sum *models.Parameters, one models.Parameters) {
		if sum.Coefficients == nil {
			sum.Coefficients = make([]float64, len(one.Coefficients))
		}
		floats.AddScaled(sum.Coefficients, share, one.Coefficients)
		sum.Dispersion += share * one.Dispersion
	}
	for _, r := range ratios {
		add(&mean.full, r.full)
		add(&mean.null, r.null)
		mean.deviance += share * r.deviance
	}
	return mean
}

// likelihoodTest is D3 or D4. The mean over files of a log-likelihood is the weighted
// log-likelihood of their stack.
func (p *pooling) likelihoodTest(ctx context.Context, test int, parts []*domainAnswer, key []domainValue, k int) (combine.Test, error) {
	ratios := make([]*ratio, len(parts))
	for i, part := range parts {
		if !slices.Equal(part.regression.terms, parts[0].regression.terms) || part.regression.ratios[test] == nil {
			return combine.Test{}, errors.New("the model's terms differ between imputations; use the method d1")
		}
		ratios[i] = part.regression.ratios[test]
	}
	pooled := meanRatio(ratios)
	if len(parts) == 1 {
		return p.scheme.LikelihoodRatio(combine.Deviances{Own: pooled.deviance, Pooled: pooled.deviance}, k, 1)
	}
	s, l, err := p.stacked(ctx)
	if err != nil {
		return combine.Test{}, err
	}
	d := slices.IndexFunc(s.domains.keys, func(own []domainValue) bool { return sameLabels(own, key) })
	fit := l.fits[d]
	if fit.model == nil || !slices.Equal(fit.model.Terms, parts[0].regression.terms) {
		return combine.Test{}, errors.New("the stacked imputations do not give the same terms; use the method d1")
	}
	if p.query.method == D4 {
		stacked, err := fit.maximize(ctx, p.query.tests[test], p.options.Threads)
		if err != nil {
			return combine.Test{}, err
		}
		return combine.D4(pooled.deviance, stacked.deviance, k, len(parts))
	}
	deviances := combine.Deviances{Own: pooled.deviance, Pooled: fit.deviance(pooled, fit.weights)}
	for from, r := 0, p.manifest.R; p.scheme.Rule.TwoStage() && from < len(parts); from += r {
		weights := frame.Gather(s.stack.sharesOf(from, from+r), fit.rows)
		deviances.Nest += fit.deviance(meanRatio(ratios[from:from+r]), weights) / float64(p.manifest.M)
	}
	return p.scheme.LikelihoodRatio(deviances, k, len(parts))
}

// stacked fits the estimand to all the files at once, the first time it is needed.
func (p *pooling) stacked(ctx context.Context) (_ *sample, _ *linear, err error) {
	if p.stackedFit == nil {
		if p.stackedSample, err = p.stackedSampleOf(ctx); err == nil {
			err = p.stackedSample.enter(p.query)
		}
		if err == nil {
			p.stackedFit, err = p.estimand.linearize(p.stackedSample)
		}
	}
	return p.stackedSample, p.stackedFit, err
}
