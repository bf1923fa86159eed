package condmean

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/reml"
	"github.com/mi/mi/internal/score"
)

// Intercepts is what the random intercepts of a normal variable add to its block. A filled row has
//
//	μᵢ = xᵢ'β + E(tᵢ | observed)      Var(eᵢ) = σ²vᵢ + Var(tᵢ | observed)
//
// where tᵢ is the sum of its clusters' intercepts. Rows that share a cluster are correlated.
type Intercepts struct {
	// Levels is outermost first.
	Levels []Level

	clusterOf []int32 // the innermost, by the block's rows
	// variances has Var(eᵢ)/σ², by the block's rows.
	variances []float64
	// predictors has −∂E(t)/∂β, which is what E(t) would be with x for the residuals, cluster after cluster.
	predictors []float64
	// meanSlopes and varianceSlopes have ∂E(t)/∂λ and ∂Var(t)/∂λ, by level and innermost cluster.
	meanSlopes, varianceSlopes [][]float64
	// root is a U such that U'U is the covariance of σ̂² and the λ̂.
	root mat.TriDense
}

// Level is the clusters of a block's rows at one level.
type Level struct {
	Clusters frame.Factor
	// linear and square have the loadings of eᵢ and eᵢ².
	linear, square []float64
}

// Loadings returns a g for each row, such that two rows' deviations have the covariance Σ gᵢgⱼ over the levels
// at which they share a cluster. That is for deviations of one kind; an e and an e² are uncorrelated.
func (l Level) Loadings(d Deviation) []float64 {
	if d.IsProduct() {
		return l.square
	}
	return l.linear
}

// readIntercepts conditions on the rows that the model was fitted to. The filled ones are the block's.
func readIntercepts(
	ctx context.Context, table *arrowio.Table, manifest *release.Manifest, v *release.Variable,
	model *score.Model, filled []int32, threads int,
) (*Intercepts, error) {
	u := new(Intercepts)
	ratios, ok := u.readVariances(v)
	if !ok {
		return nil, score.ErrMismatch
	}
	levels := make([]frame.Factor, len(v.Effects))
	for l, effect := range v.Effects {
		var err error
		if levels[l], err = frame.Clusters(table, effect.Cluster); err != nil {
			return nil, err
		}
		if len(effect.Cluster) == 0 || slices.Contains(levels[l].Codes, -1) {
			return nil, score.ErrMismatch
		}
	}
	observed, residuals, err := fittedRows(table, manifest, v, model)
	if err != nil {
		return nil, err
	}
	predictor, err := model.On(observed)
	if err != nil {
		return nil, err
	}
	floats.Sub(residuals, predictor.Means(predictor.Fitted()))
	relative := model.RelativeVariances(frame.Sequence(0, table.Rows()))
	nest := reml.NewNest(levels, observed, relative)
	predictorSums, err := nest.PredictorSums(ctx, predictor, threads)
	if err != nil {
		return nil, err
	}

	posterior := nest.At(ratios)
	u.setLevels(levels, filled, posterior.Loadings(), v.Fit.Dispersion)
	u.setVariances(posterior.Variances(), model.RelativeVariances(filled))
	u.predictors = posterior.MeansOfColumns(predictorSums)
	u.setSlopes(posterior, nest.Sums(residuals), v.Fit.Dispersion)
	return u, nil
}

// readVariances sets the root, and returns the ratios. It reports false unless they are those of intercepts alone.
func (u *Intercepts) readVariances(v *release.Variable) (ratios []float64, ok bool) {
	for _, effect := range v.Effects {
		if !isSquare(effect.Covariance, 1) || effect.Covariance[0][0] < 0 {
			return nil, false
		}
		ratios = append(ratios, effect.Covariance[0][0])
	}
	size, rows := len(ratios)+1, v.VarianceCovariance
	var cholesky mat.Cholesky
	if !isSquare(rows, size) || !cholesky.Factorize(mat.NewSymDense(size, slices.Concat(rows...))) {
		return nil, false
	}
	cholesky.UTo(&u.root)
	return ratios, v.Fit.Family.Traits().FreeVariance
}

func isSquare(rows [][]float64, size int) bool {
	return len(rows) == size && !slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != size })
}

// fittedRows also returns their values. It goes by the release's own weights, whatever the analysis uses.
func fittedRows(
	table *arrowio.Table, manifest *release.Manifest, v *release.Variable, model *score.Model,
) (rows []int32, y []float64, err error) {
	counts := func(int) bool { return true }
	if name := manifest.Design.Weights; name != "" {
		column, err := table.Column(name)
		if err != nil {
			return nil, nil, err
		}
		weights := column.Values()
		counts = func(row int) bool { return weights[row] > 0 }
	}
	fitted, err := model.Fitted(counts)
	if err != nil {
		return nil, nil, err
	}
	column, err := table.Column(v.Name)
	if err != nil {
		return nil, nil, err
	}
	return fitted.Rows, frame.Gather(column.Values(), fitted.Rows), nil
}

// setLevels uses that Cov(eᵢ², eⱼ²) is 2Cov(eᵢ, eⱼ)². In the square of Σ gₗᵢgₗⱼ, each cross term goes to the inner
// of its two levels. Within a cluster of that level, the outer one's g is a constant multiple of its own.
func (u *Intercepts) setLevels(levels []frame.Factor, filled []int32, loadings [][]float64, dispersion float64) {
	u.clusterOf = codesIn(levels[len(levels)-1], filled)
	outer := make([]float64, len(filled)) // Σ g² over the levels so far
	for l, all := range levels {
		level := Level{
			Clusters: frame.Factor{Codes: codesIn(all, filled), Values: all.Values},
			linear:   frame.Gather(loadings[l], u.clusterOf),
			square:   make([]float64, len(filled)),
		}
		floats.Scale(math.Sqrt(dispersion), level.linear)
		for i, g := range level.linear {
			level.square[i] = g * math.Sqrt(2*(g*g+2*outer[i]))
			outer[i] += g * g
		}
		u.Levels = append(u.Levels, level)
	}
}

func codesIn(f frame.Factor, rows []int32) []int32 {
	codes := make([]int32, len(rows))
	for i, row := range rows {
		codes[i] = f.Codes[row]
	}
	return codes
}

func (u *Intercepts) setVariances(ofClusters, relative []float64) {
	u.variances = frame.Gather(ofClusters, u.clusterOf)
	if relative == nil {
		floats.AddConst(1, u.variances)
	} else {
		floats.Add(u.variances, relative)
	}
}

func (u *Intercepts) setSlopes(posterior *reml.Posterior, residualSums []float64, dispersion float64) {
	means := func(p *reml.Posterior) []float64 { return p.Means(residualSums) }
	for l := range u.Levels {
		u.meanSlopes = append(u.meanSlopes, posterior.Slopes(l, means))
		slopes := posterior.Slopes(l, (*reml.Posterior).Variances)
		floats.Scale(dispersion, slopes)
		u.varianceSlopes = append(u.varianceSlopes, slopes)
	}
}

// AddCoefficientSlopes takes each domain's Σ aᵢxᵢ to Σ aᵢ ∂μᵢ/∂β. A change in β moves the residuals, and so the
// predicted intercepts, the other way. A negative domain is none.
func (u *Intercepts) AddCoefficientSlopes(gradients [][]float64, a []float64, domainOf []int32) {
	for i, d := range domainOf {
		if d >= 0 {
			width := len(gradients[d])
			floats.AddScaled(gradients[d], -a[i], u.predictors[int(u.clusterOf[i])*width:][:width])
		}
	}
}

// VarianceGradients returns each domain's derivatives with respect to σ² and the ratios, whitened so that their
// part of C2 is an inner product.
func (u *Intercepts) VarianceGradients(sensitivity Sensitivity, domainOf []int32, domains int) [][]float64 {
	gradients := make([][]float64, domains)
	for d := range gradients {
		gradients[d] = make([]float64, 1+len(u.Levels))
	}
	for _, partials := range sensitivity {
		slopes := u.meanSlopes
		if partials.Deviation.IsProduct() {
			slopes = u.varianceSlopes
		}
		for i, d := range domainOf {
			if d < 0 {
				continue
			}
			if partials.Deviation.IsProduct() {
				gradients[d][0] += partials.A[i] * u.variances[i]
			}
			for l, ofLevel := range slopes {
				gradients[d][1+l] += partials.A[i] * ofLevel[u.clusterOf[i]]
			}
		}
	}
	for _, gradient := range gradients {
		vector := mat.NewVecDense(len(gradient), gradient)
		vector.MulVec(&u.root, vector)
	}
	return gradients
}

// clustered is the distribution of one row of a normal variable with random intercepts.
type clustered struct{ *normal }

// DispersionCovariance is zero, since [Intercepts.VarianceGradients] takes σ² together with the ratios.
func (clustered) DispersionCovariance(_, _ Deviation) float64 { return 0 }
