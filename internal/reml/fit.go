package reml

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/models"
)

// Fit is a fitted model.
type Fit struct {
	// Model has the generalized least-squares β̂, its covariance Γ, and σ̂².
	Model *models.Model
	// Ratios has λ̂ for each level. Any may be zero.
	Ratios []float64
	// Covariance is that of σ̂² and then the ratios, from their expected information. They are uncorrelated with β̂.
	Covariance [][]float64

	nest *Nest
}

// Intercepts returns the best linear unbiased predictor of their sum, by innermost cluster. Like the methods
// below, it takes yᵢ − xᵢ'β for the observed rows.
func (f *Fit) Intercepts(residuals []float64) []float64 {
	return f.nest.At(f.Ratios).Means(f.nest.Sums(residuals))
}

// Scores returns E(eᵢ | observed)/(σ²vᵢ). The score of β is the sum of those times xᵢ.
func (f *Fit) Scores(residuals []float64) []float64 {
	intercepts := f.Intercepts(residuals)
	scores := make([]float64, len(residuals))
	for i, cluster := range f.nest.clusterOf {
		scores[i] = (residuals[i] - intercepts[cluster]) * f.nest.weights[i] / f.Model.Dispersion
	}
	return scores
}

// StandardizedSquares returns E(eᵢ² | observed)/(σ²vᵢ), which has a mean of 1 in every row if the vᵢ are right.
func (f *Fit) StandardizedSquares(residuals []float64) []float64 {
	intercepts, variances := f.Intercepts(residuals), f.nest.At(f.Ratios).Variances()
	squares := make([]float64, len(residuals))
	for i, cluster := range f.nest.clusterOf {
		e := residuals[i] - intercepts[cluster]
		squares[i] = (e*e/f.Model.Dispersion + variances[cluster]) * f.nest.weights[i]
	}
	return squares
}

// UnidentifiedError says that the observed rows cannot tell a level's variance from the rest of the model.
type UnidentifiedError struct{ Level int }

func (UnidentifiedError) Error() string { return "the variance between clusters cannot be estimated" }

// New fits the model. It starts from least squares weighted by 1/vᵢ, with the same rows and predictors: x and y
// have the nest's observed rows. The time is linear in their number.
func New(ctx context.Context, nest *Nest, start *models.Model, x *models.Matrix, y []float64, threads int) (*Fit, error) {
	predictor, err := start.On(x)
	if err != nil {
		return nil, err
	}
	residuals := floats.SubTo(make([]float64, len(y)), y, predictor.Means(predictor.Fitted()))
	squares := nest.squares(residuals)
	if !(squares > 1e-20*nest.squares(y)) { // The predictors determine the outcome.
		return nil, UnidentifiedError{len(nest.parents) - 1}
	}
	predictorSums, err := nest.PredictorSums(ctx, predictor, threads)
	if err != nil {
		return nil, err
	}

	// The start's Γ = L'L is s²(X'V⁻¹X)⁻¹ at ratios of zero. So the Lxᵢ/s are orthonormal there, and
	// orthogonal to the residuals.
	p := len(start.Terms)
	s := math.Sqrt(squares / float64(len(y)-p))
	sums := make([]float64, 0, len(predictorSums)*(p+1))
	for cluster, sum := range nest.Sums(residuals) {
		whitened := predictor.Whiten(predictorSums[cluster])
		floats.Scale(1/s, whitened)
		sums = append(append(sums, whitened...), sum/math.Sqrt(squares))
	}
	best, information, err := newCriterion(nest, sums, p+1).minimize(ctx)
	if err != nil {
		return nil, err
	}
	model := generalized(start, best.factor, s)
	covariance := covarianceOf(information, model.Dispersion)
	return &Fit{Model: model, Ratios: best.ratios, Covariance: covariance, nest: nest}, nil
}

// squares returns Σ zᵢ²/vᵢ.
func (n *Nest) squares(z []float64) (sum float64) {
	for i, weight := range n.weights {
		sum += weight * z[i] * z[i]
	}
	return sum
}

// minimize is Fisher scoring from ratios of zero. It also returns the factored information at the minimum.
func (c *criterion) minimize(ctx context.Context) (point, *mat.Cholesky, error) {
	const mostSteps, settled = 500, 1e-11
	here := c.at(make([]float64, len(c.nest.parents)))
	gradient, information := c.derivatives(here)
	if level, found := c.unidentified(information); found {
		return here, nil, UnidentifiedError{level}
	}
	for range mostSteps {
		if err := ctx.Err(); err != nil {
			return here, nil, err
		}
		next := c.descend(here, scoringStep(here.ratios, gradient, information))
		if !(next.deviance < here.deviance-settled) {
			break
		}
		here = next
		gradient, information = c.derivatives(here)
	}
	var factored mat.Cholesky
	if !factored.Factorize(information) {
		return here, nil, UnidentifiedError{len(here.ratios) - 1}
	}
	return here, &factored, nil
}

// unidentified returns the first level that adds next to no information to σ² and the levels outside it. That
// is so if its clusters have one observed row each, are those of another level, or have dummies in the model.
// The information is at ratios of zero, where a level alone would have ΣP²/2.
func (c *criterion) unidentified(information *mat.SymDense) (level int, found bool) {
	const least = 1e-5 // ten times the error of the differences
	for l, precisions := range c.nest.At(make([]float64, len(c.nest.parents))).precisions {
		var cholesky mat.Cholesky
		if !cholesky.Factorize(information.SliceSym(0, l+2)) {
			return l, true
		}
		pivot := cholesky.RawU().At(l+1, l+1)
		if !(pivot*pivot > least*floats.Dot(precisions, precisions)/2) {
			return l, true
		}
	}
	return 0, false
}

// scoringStep holds at zero any ratio that the gradient would make negative. The step is zero if the
// information is singular.
func scoringStep(ratios, gradient []float64, information *mat.SymDense) []float64 {
	size := len(ratios) + 1
	free := mat.NewSymDense(size, nil)
	free.CopySym(information)
	score := mat.NewVecDense(size, nil) // That of σ² is zero, since it is profiled out.
	for l, slope := range gradient {
		if ratios[l] > 0 || slope < 0 {
			score.SetVec(l+1, -slope/2)
			continue
		}
		for j := range size {
			free.SetSym(j, l+1, 0)
		}
		free.SetSym(l+1, l+1, 1)
	}
	step := mat.NewVecDense(size, nil)
	var cholesky mat.Cholesky
	if cholesky.Factorize(free) {
		_ = cholesky.SolveVecTo(step, score) // It complains of the ratios' scales, which do no harm.
	}
	return step.RawVector().Data[1:]
}

// descend halves a step until it lowers the deviance, and then for as long as that lowers it more.
func (c *criterion) descend(from point, step []float64) point {
	const mostHalvings = 20
	best := from
	for range mostHalvings {
		ratios := make([]float64, len(step))
		for l := range ratios {
			ratios[l] = max(from.ratios[l]+step[l], 0)
		}
		next := c.at(ratios)
		if next.deviance < best.deviance {
			best = next
		} else if best.deviance < from.deviance {
			break
		}
		floats.Scale(0.5, step)
	}
	return best
}

// generalized returns the fit at the ratios that gave A = U'U. Let U have the blocks T for the predictors, t
// beside it, and u for the outcome, and let M = T'⁻¹L. Then σ̂ = us, Γ has the root uM, and β̂ moves by √(n − p)·M't.
func generalized(start *models.Model, factor *mat.TriDense, s float64) *models.Model {
	p := len(start.Terms)
	u := factor.At(p, p)
	model := *start
	model.Dispersion = u * u * s * s
	model.Coefficients = slices.Clone(start.Coefficients)
	model.Root = make([][]float64, p)
	for j := range p { // Forward substitution, for row j of M.
		row := slices.Clone(start.Root[j])
		for k, earlier := range model.Root[:j] {
			floats.AddScaled(row[:k+1], -factor.At(k, j), earlier)
		}
		floats.Scale(1/factor.At(j, j), row)
		floats.AddScaled(model.Coefficients[:j+1], math.Sqrt(float64(start.Rows-p))*factor.At(j, p), row)
		model.Root[j] = row
	}
	for _, row := range model.Root {
		floats.Scale(u, row)
	}
	return &model
}

// covarianceOf inverts the information, and goes from log σ² to σ².
func covarianceOf(information *mat.Cholesky, dispersion float64) [][]float64 {
	var inverse mat.SymDense
	_ = information.InverseTo(&inverse) // As in scoringStep.
	covariance := make([][]float64, inverse.SymmetricDim())
	for j := range covariance {
		covariance[j] = mat.Row(nil, j, &inverse)
		covariance[j][0] *= dispersion
	}
	floats.Scale(dispersion, covariance[0])
	return covariance
}
