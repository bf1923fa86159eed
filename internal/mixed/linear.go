package mixed

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/models"
)

// Regression is a least-squares fit that ignores the clusters.
type Regression struct {
	// Model must have a dispersion above zero. Predictor is the model on the rows that it was fitted to.
	Model     *models.Model
	Predictor *models.Predictor
	// Y has the outcome of every row of the table.
	Y    []float64
	Rows []int32
	// Ridge has the precision of each coefficient's prior, in units of 1/σ². It is nil if all are flat.
	Ridge []float64
}

// Linear is the model y = Xβ + Zu + e of Laird and Ware (1982), fitted by maximum likelihood.
//
// It is worked from the regression's β̂, in coordinates θ in which that fit's information is the
// identity. There the penalized sum of squares is its minimum plus θ'θ, and all else needs only sums
// over clusters. It is safe for concurrent use.
type Linear struct {
	Estimate
	regression Regression
	// sums has the regression's residuals, and then the columns of X in the new coordinates.
	sums sums
	// squares is the least penalized sum of squares, and df counts the rows and what the prior adds.
	squares, df float64
	solution    solution
}

// solution is generalized least squares at one covariance of the effects.
type solution struct {
	theta       []float64
	information *mat.Cholesky // times σ²
}

// largestRatio is the most that τ/σ can be.
const largestRatio = 1000

// FitLinear adds random effects to a regression. An earlier estimate, if any, is where it starts.
func FitLinear(ctx context.Context, design *Design, regression Regression, earlier *Estimate, approximate bool) (l *Linear, err error) {
	const mostRounds = 100
	tolerance := 1e-6
	if approximate {
		tolerance = 0.05
	}
	l = &Linear{Estimate: design.startFrom(earlier), regression: regression}
	if err := l.sumUp(ctx); err != nil {
		return nil, err
	}
	l.solution.theta = make([]float64, len(regression.Model.Terms))
	for round := range mostRounds {
		if gain := l.likelihoodAt(l.solution.theta).climb(&l.Estimate, tolerance); round > 0 && gain < tolerance {
			break
		}
		if l.solution, err = l.solve(l.factors()); err != nil {
			return nil, err
		}
	}
	return l, ctx.Err()
}

func (l *Linear) sumUp(ctx context.Context) error {
	d, fit := l.design, l.regression
	residuals := l.residualsAt(fit.Model.Coefficients)
	l.squares, l.df = floats.Dot(residuals, residuals), float64(len(residuals))
	for j, precision := range fit.Ridge {
		l.squares += precision * fit.Model.Coefficients[j] * fit.Model.Coefficients[j]
		for _, row := range fit.Model.Root[j:] {
			l.df += precision * row[j] * row[j] / fit.Model.Dispersion
		}
	}

	first := d.sumsOf(fit.Rows, residuals, nil)
	clusters := d.counts[d.innermost()]
	l.sums = newSums(clusters, first.terms, 1+len(fit.Model.Terms))
	l.sums.grams = first.grams
	groups, z := make([]int32, len(fit.Rows)), make([]float64, len(fit.Rows))
	for term := range first.terms {
		for i, row := range fit.Rows {
			groups[i], z[i] = d.clusters[row], 1
			if term > 0 {
				z[i] = d.slopes[term-1][row]
			}
		}
		totals, err := fit.Predictor.Gradients(ctx, [][]float64{z}, groups, clusters, models.Options{Threads: 1})
		if err != nil {
			return err
		}
		for cluster, total := range totals {
			row := l.sums.totalOf(cluster, term)
			row[0] = first.totalOf(cluster, term)[0]
			l.whiten(row[1:], total)
		}
	}
	return nil
}

// whiten takes X'v to the new coordinates.
func (l *Linear) whiten(dst, total []float64) {
	unit := 1 / math.Sqrt(l.regression.Model.Dispersion)
	for k, row := range l.regression.Model.Root {
		dst[k] = unit * floats.Dot(row, total[:len(row)])
	}
}

func (l *Linear) coefficientsAt(theta []float64) []float64 {
	model := l.regression.Model
	beta := slices.Clone(model.Coefficients)
	for k, row := range model.Root {
		floats.AddScaled(beta[:len(row)], theta[k]/math.Sqrt(model.Dispersion), row)
	}
	return beta
}

func (l *Linear) residualsAt(coefficients []float64) []float64 {
	residuals := l.regression.Predictor.Linear(models.Parameters{Coefficients: coefficients}, 0)
	for i, row := range l.regression.Rows {
		residuals[i] = l.regression.Y[row] - residuals[i]
	}
	return residuals
}

// sumsAt returns the sums of the residuals at θ.
func (l *Linear) sumsAt(theta []float64) sums {
	s := sums{terms: l.sums.terms, width: 1, grams: l.sums.grams, totals: make([]float64, 0, len(l.sums.totals)/l.sums.width)}
	for row := range slices.Chunk(l.sums.totals, l.sums.width) {
		s.totals = append(s.totals, row[0]-floats.Dot(row[1:], theta))
	}
	return s
}

// unexplained is e'V⁻¹e, with the prior's penalty, for the residuals e at θ.
func (l *Linear) unexplained(theta []float64, a absorbed) float64 {
	total := l.squares + floats.Dot(theta, theta)
	return max(total-a.explained, 1e-12*total)
}

// likelihoodAt integrates out the effects and σ².
func (l *Linear) likelihoodAt(theta []float64) likelihood {
	residuals := l.sumsAt(theta)
	return likelihood{limit: math.Asinh(largestRatio), at: func(f factors) float64 {
		a := l.design.absorb(f, residuals, nil)
		return -(a.logDeterminant + l.df*math.Log(l.unexplained(theta, a))) / 2
	}}
}

var errSingular = errors.New("its clusters leave the coefficients undetermined; give it fewer predictors")

func (l *Linear) solve(f factors) (solution, error) {
	width := l.sums.width
	gram, block, filled := kernel.NewGram(width), kernel.NewBlock(width), 0
	flush := func() {
		block.Resize(filled)
		gram.AddBlock(block)
		filled = 0
	}
	columns := block.Columns(0, width)
	l.design.absorb(f, l.sums, func(row []float64) {
		if filled == 0 {
			block.Resize(kernel.BlockRows)
		}
		for j, value := range row {
			columns[j][filled] = value
		}
		if filled++; filled == kernel.BlockRows {
			flush()
		}
	})
	flush()

	information, score := mat.NewSymDense(width-1, nil), make([]float64, width-1)
	for i := range score {
		score[i] = -gram.At(0, i+1)
		for j := range i {
			information.SetSym(i, j, -gram.At(j+1, i+1))
		}
		information.SetSym(i, i, 1-gram.At(i+1, i+1))
	}
	s := solution{information: new(mat.Cholesky)}
	if !s.information.Factorize(information) {
		return s, errSingular
	}
	s.theta = s.step(score)
	return s, nil
}

// step returns the change in θ that a score calls for.
func (s solution) step(score []float64) []float64 {
	step := mat.NewVecDense(len(score), nil)
	_ = s.information.SolveVecTo(step, mat.NewVecDense(len(score), score)) // It only warns of a large condition number.
	return step.RawVector().Data
}

// Model returns the regression with the coefficients and the residual variance that it has in clusters.
func (l *Linear) Model() *models.Model {
	theta := l.solution.theta
	model := *l.regression.Model
	model.Coefficients = l.coefficientsAt(theta)
	model.Dispersion = l.unexplained(theta, l.design.absorb(l.factors(), l.sumsAt(theta), nil)) / l.df
	return &model
}

// Predicted returns the best linear unbiased predictions of the effects.
func (l *Linear) Predicted() Effects {
	return l.design.effectsGiven(l.factors(), l.sumsAt(l.solution.theta), 0, nil)
}
