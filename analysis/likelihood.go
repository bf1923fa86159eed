package analysis

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/hypothesis"
	"github.com/mi/mi/models"
)

// likelihoodRatio is a model's maximum with and without a hypothesis.
type likelihoodRatio struct {
	full, null models.Parameters
	deviance   float64
}

// useD1 is the error for a likelihood-ratio test that cannot be made.
func useD1(why string) error {
	return fault.New(fault.Unsupported, "test_method", "%s; use the method d1", why)
}

// summarizeFit keeps what pooling and the query's tests need of a fit.
func summarizeFit(ctx context.Context, fit estimator.Fit, q *query, e *estimator.Estimand) (*regressionAnswer, error) {
	summary := &regressionAnswer{FitSummary: fit.Summary()}
	fitted := summary.Problem == nil
	if !fitted || !q.needsLikelihood() || !hasLikelihood(e) {
		return summary, nil
	}
	for _, text := range q.tests {
		ratio, err := maximizeBoth(ctx, fit, text)
		if err != nil {
			return nil, e.Expr.Errorf("testing %s: %w", text, err)
		}
		summary.ratios = append(summary.ratios, ratio)
	}
	return summary, nil
}

// maximizeBoth returns nil if the hypothesis is not about this model's terms.
func maximizeBoth(ctx context.Context, fit estimator.Fit, text string) (*likelihoodRatio, error) {
	summary := fit.Summary()
	terms := make([]estimator.TermName, len(summary.Terms))
	for j, name := range summary.Terms {
		terms[j] = estimator.TermName{Name: name, Group: summary.Groups[name]}
	}
	restrictions, err := hypothesis.Parse(text, terms)
	if errors.Is(err, hypothesis.ErrUnknownTerm) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if summary.Penalized {
		return nil, useD1("the outcome is separated, so its likelihood has no maximum")
	}
	likelihood := fit.(estimator.Likelihood)
	ratio := new(likelihoodRatio)
	if ratio.full, err = likelihood.Maximize(ctx, nil); err != nil {
		return nil, err
	}
	if ratio.null, err = likelihood.Maximize(ctx, restrictions); err != nil {
		return nil, err
	}
	ratio.deviance = ratio.devianceOn(likelihood, nil)
	return ratio, nil
}

// devianceOn returns 2(ℓ(full) − ℓ(null)) on a fit's data.
func (r *likelihoodRatio) devianceOn(l estimator.Likelihood, weights []float64) float64 {
	return 2 * (l.LogLikelihood(r.full, weights) - l.LogLikelihood(r.null, weights))
}

// meanRatio averages the parameters, and the deviances.
func meanRatio(ratios []*likelihoodRatio) *likelihoodRatio {
	share := 1 / float64(len(ratios))
	add := func(sum *models.Parameters, one models.Parameters) {
		if sum.Coefficients == nil {
			sum.Coefficients = make([]float64, len(one.Coefficients))
		}
		floats.AddScaled(sum.Coefficients, share, one.Coefficients)
		sum.Dispersion += share * one.Dispersion
	}
	mean := new(likelihoodRatio)
	for _, r := range ratios {
		add(&mean.full, r.full)
		add(&mean.null, r.null)
		mean.deviance += share * r.deviance
	}
	return mean
}

// likelihoodTest pools the query's index-th test, of k restrictions. D3 (Meng and Rubin) evaluates each
// file's likelihood ratio again at the mean parameters, and D4 (Chan and Meng) maximizes that of the stack.
// Both use that the mean over files of a log-likelihood is the weighted log-likelihood of their stack.
// They assume independent rows.
func (p *pooling) likelihoodTest(ctx context.Context, d *alignedDomain, index, k int) (combine.Test, error) {
	terms, files := d.parts[0].regression.Terms, len(d.parts)
	ratios := make([]*likelihoodRatio, files)
	for i, part := range d.parts {
		ratios[i] = part.regression.ratios[index]
		if ratios[i] == nil || !slices.Equal(part.regression.Terms, terms) {
			return combine.Test{}, useD1("the model's terms differ between imputations")
		}
	}
	mean := meanRatio(ratios)
	if files == 1 {
		return p.scheme.LikelihoodRatio(combine.Deviances{Own: mean.deviance, Pooled: mean.deviance}, k, 1)
	}

	stacked, err := p.stacked()
	if err != nil {
		return combine.Test{}, err
	}
	fit := stacked.fits[slices.IndexFunc(stacked.keys, func(key estimator.Key) bool { return sameLabels(key, d.key) })]
	if !slices.Equal(fit.Summary().Terms, terms) {
		return combine.Test{}, useD1("the stacked imputations do not give the same terms")
	}
	if p.query.method == D4 {
		ratio, err := maximizeBoth(ctx, fit, p.query.tests[index])
		if err != nil {
			return combine.Test{}, err
		}
		return combine.D4(mean.deviance, ratio.deviance, k, files)
	}

	likelihood := fit.(estimator.Likelihood)
	deviances := combine.Deviances{Own: mean.deviance, Pooled: mean.devianceOn(likelihood, nil)}
	if p.scheme.Rule.TwoStage() {
		r := p.scheme.R
		for from := 0; from < files; from += r {
			nest := meanRatio(ratios[from : from+r])
			deviances.Nest += nest.devianceOn(likelihood, stacked.files.SharesOf(from, from+r)) / float64(files/r)
		}
	}
	return p.scheme.LikelihoodRatio(deviances, k, files)
}
