package models

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/parallel"
)

// Predictor is a model matched to the columns of a matrix. The Parameters that its methods
// take must be laid out as those from Fitted or Draw.
type Predictor struct {
	model   *Model
	family  family
	x       *Matrix
	columns []int // of each of the model's terms
}

// On matches the model's terms to the matrix's columns by name.
func (m *Model) On(x *Matrix) (*Predictor, error) {
	family, err := m.Family.lookUp()
	if err != nil {
		return nil, err
	}
	if err := m.check(family); err != nil {
		return nil, err
	}
	columns := m.columnsIn(x)
	if len(columns) < len(m.Terms) {
		return nil, fault.New(fault.InvalidData, "", "the data do not give the model's term %q", m.Terms[len(columns)])
	}
	return &Predictor{m, family, x, columns}, nil
}

// columnsIn stops at the first term that the matrix lacks.
func (m *Model) columnsIn(x *Matrix) []int {
	columns := make([]int, 0, len(m.Terms))
	for column, name := range x.names {
		if len(columns) < len(m.Terms) && name == m.Terms[len(columns)] {
			columns = append(columns, column)
		}
	}
	return columns
}

// Parameters is a value of a model's parameters, laid out as in Model.
type Parameters struct {
	Coefficients []float64
	Dispersion   float64
}

// Fitted returns θ̂.
func (p *Predictor) Fitted() Parameters { return Parameters{p.model.Coefficients, p.model.Dispersion} }

// Draw draws the parameters from their posterior: any dispersion as its estimate
// times df/χ²(df), and then the coefficients from a normal distribution around θ̂.
// For the normal family that is exact, under a flat prior on (β, log σ).
func (p *Predictor) Draw(r *rand.Rand) Parameters {
	m := p.model
	drawn := Parameters{slices.Clone(m.Coefficients), m.Dispersion}
	scale := 1.0
	if traits := p.family.traits(); traits.FreeVariance || traits.Counts {
		df := float64(m.Rows - len(m.Terms))
		ratio := df / distuv.ChiSquared{K: df, Src: r}.Rand()
		drawn.Dispersion = ratio * m.Dispersion
		scale = math.Sqrt(ratio)
	}
	for _, row := range m.Root {
		floats.AddScaled(drawn.Coefficients[:len(row)], scale*r.NormFloat64(), row)
	}
	keepOrdered(p.thresholds(drawn), p.thresholds(p.Fitted()))
	return drawn
}

func (p *Predictor) thresholds(at Parameters) []float64 {
	_, thresholds := p.family.shape(p.model.Classes)
	return at.Coefficients[len(at.Coefficients)-thresholds:]
}

// Linear returns each row's linear predictor in one equation, with any offset.
func (p *Predictor) Linear(at Parameters, equation int) []float64 {
	beta := at.Coefficients[equation*len(p.columns):][:len(p.columns)]
	if len(beta) < len(p.x.names) {
		kept := beta
		beta = make([]float64, len(p.x.names))
		for i, column := range p.columns {
			beta[column] = kept[i]
		}
	}
	eta := make([]float64, p.x.Rows())
	p.x.multiply(eta, beta)
	p.x.addOffset(eta, p.x.rows)
	return eta
}

// Means returns each row's conditional mean. Like Variance and Derivative, it is
// for every family but the multinomial and ordinal, for which it is nil, and they are NaN.
func (p *Predictor) Means(at Parameters) []float64 {
	link, ok := p.family.(link)
	if !ok {
		return nil
	}
	means := p.Linear(at, 0)
	for i, eta := range means {
		means[i] = link.mean(eta)
	}
	return means
}

// Probabilities returns a function that gives the class probabilities of the i-th
// row, with shift added to its linear predictors, in a slice that it reuses. It
// is nil unless the outcome is classes.
func (p *Predictor) Probabilities(at Parameters, shift float64) func(i int) []float64 {
	family, ok := p.family.(classifier)
	if !ok {
		return nil
	}
	equations, _ := p.family.shape(p.model.Classes)
	linear := make([][]float64, equations)
	for equation := range linear {
		linear[equation] = p.Linear(at, equation)
	}
	thresholds := p.thresholds(at)
	eta, probabilities := make([]float64, equations), make([]float64, max(p.model.Classes, 2))
	return func(i int) []float64 {
		for equation, values := range linear {
			eta[equation] = values[i] + shift
		}
		family.probabilities(probabilities, eta, thresholds)
		return probabilities
	}
}

// Variance returns the conditional variance of a row that has the given mean.
func (p *Predictor) Variance(mean float64) float64 {
	if link, ok := p.family.(nonCanonical); ok {
		return p.model.Dispersion * link.variance(mean)
	}
	return p.model.Dispersion * p.Derivative(mean)
}

// Derivative returns dμ/dη for a row that has the given mean.
func (p *Predictor) Derivative(mean float64) float64 {
	if link, ok := p.family.(link); ok {
		return link.derivative(mean)
	}
	return math.NaN()
}

// Gradients returns, for each group of rows, the derivative of a sum over the rows with
// respect to the coefficients, from slopes[e][i], the derivative of row i's part with
// respect to its linear predictor in equation e. For Σ aᵢμᵢ that is the D of Schafer and
// Schenker. A negative group is none, and nil groups puts every row in group 0.
func (p *Predictor) Gradients(
	ctx context.Context, slopes [][]float64, groups []int32, count int, options Options,
) ([][]float64, error) {
	width := len(p.x.names)
	stride := len(slopes) * width
	sums := make([]float64, count*stride)
	firsts := make([]int, len(p.x.terms)) // each term's first column
	for i := 1; i < len(firsts); i++ {
		firsts[i] = firsts[i-1] + len(p.x.terms[i-1].Names)
	}
	starts := termGroups(p.x.terms)
	err := parallel.For(ctx, options.Threads, len(starts)-1, func(_, task int) error {
		i := starts[task]
		terms := p.x.terms[i:starts[task+1]]
		for equation, weights := range slopes {
			addWeightedTerms(terms, sums[equation*width+firsts[i]:], stride, p.x.rows.Numbers(), weights, groups)
		}
		return nil
	})
	gradients := make([][]float64, count)
	for group := range gradients {
		all := sums[group*stride:][:stride]
		gradients[group] = all[:0]
		for equation := range slopes {
			for _, column := range p.columns {
				gradients[group] = append(gradients[group], all[equation*width+column])
			}
		}
	}
	return gradients, err
}

// Whiten returns LD, so that D₁'ΓD₂ is the inner product of two of them.
func (p *Predictor) Whiten(gradient []float64) []float64 {
	whitened := make([]float64, len(p.model.Root))
	for i, row := range p.model.Root {
		whitened[i] = floats.Dot(row, gradient[:len(row)])
	}
	return whitened
}

// Solve returns ΓD.
func (p *Predictor) Solve(gradient []float64) []float64 {
	solution := make([]float64, len(gradient))
	for i, component := range p.Whiten(gradient) {
		floats.AddScaled(solution[:i+1], component, p.model.Root[i])
	}
	return solution
}
