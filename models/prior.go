package models

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// basis describes the columns without weights.
type basis struct {
	columns []int // that are not aliased
	// scales is the gap of a two-valued column, and two standard deviations of any other.
	scales []float64
	means  []float64 // nil with no intercept
}

func (p *problem) newBasis() (basis, error) {
	total, err := p.weightedPasses()(nil, p.irlsStepOf(normal{}, residuals))
	if err != nil {
		return basis{}, err
	}
	gram, rows := total.grams[0], float64(p.rows)
	f, err := p.factorUnweighted(gram)
	if err != nil {
		return basis{}, err
	}
	b := basis{columns: f.columns}
	for _, term := range p.x.terms {
		gap := binaryGap(term.Values, p.x.rows.Numbers())
		for range term.Names {
			j := len(b.scales)
			variance := gram.At(j, j) / rows
			if p.x.hasIntercept() {
				b.means = append(b.means, gram.At(0, j)/rows)
				variance -= b.means[j] * b.means[j]
			}
			b.scales = append(b.scales, max(2*math.Sqrt(max(variance, 0)), gap))
		}
	}
	return b, nil
}

// binaryGap returns the distance between a column's two values, or 0 if it has
// more. No values stands for zeros and ones.
func binaryGap(values []float64, rows []int32) float64 {
	if values == nil {
		return 1
	}
	gap := 0.0
	for _, row := range rows {
		if distance := values[row] - values[rows[0]]; gap == 0 {
			gap = distance
		} else if distance != 0 && distance != gap {
			return 0
		}
	}
	return math.Abs(gap)
}

// hasEmptyCell spots the commonest separation without the many steps that it
// takes to run off to infinity: a dummy whose rows lack some class.
func (p *problem) hasEmptyCell(classes int) bool {
	if p.options.Ridge != nil { // The prior keeps the fit finite.
		return false
	}
	for _, term := range p.x.terms {
		if term.Codes == nil || term.Values != nil {
			continue
		}
		seen, unseen := make([]bool, len(term.Names)*classes), len(term.Names)*classes
		for _, row := range p.x.rows.Numbers() {
			if cell := int(term.Codes[row])*classes + int(p.y[row]); cell >= 0 && !seen[cell] {
				seen[cell] = true
				unseen--
				if unseen == 0 {
					break
				}
			}
		}
		for level := range slices.Chunk(seen, classes) {
			if slices.Contains(level, true) && slices.Contains(level, false) {
				return true
			}
		}
	}
	return false
}

// prior is the weakly informative prior that keeps a separated fit finite. It is
// normal, on the scales of Gelman, Jakulin, Pittau and Su (2008): in each equation,
// a standard deviation of 2.5 for the effect of a column across its scale, and of 10
// for the linear predictor of the average row.
type prior struct {
	equations int
	slopes    []float64 // precisions
	means     []float64 // the average row, over its standard deviation
	// symmetric puts the prior on each class's distance from the mean of all, the baseline too,
	// so that the choice of baseline does not matter.
	symmetric bool
}

const (
	slopeScale     = 2.5
	interceptScale = 10
)

func newPrior(b basis, equations int) *prior {
	p := &prior{equations: equations, slopes: make([]float64, len(b.scales)), means: make([]float64, len(b.scales))}
	for j, scale := range b.scales {
		p.slopes[j] = scale * scale / (slopeScale * slopeScale)
	}
	if b.means != nil {
		floats.ScaleTo(p.means, 1.0/interceptScale, b.means)
		p.slopes[0] = 0
	}
	return p
}

// addTo turns a log-likelihood into a log posterior.
func (p *prior) addTo(s surface, theta []float64) surface {
	if p.symmetric {
		return p.addSymmetric(s, theta)
	}
	width := len(p.slopes)
	for equation := range p.equations {
		beta := theta[equation*width:][:width]
		centre := floats.Dot(p.means, beta)
		for j, coefficient := range beta {
			pull := p.slopes[j]*coefficient + p.means[j]*centre
			s.score[equation*width+j] -= pull
			s.logLikelihood -= pull * coefficient / 2
		}
	}
	information := s.information
	s.information = func(i, j int) float64 {
		sum := information(i, j)
		if i/width == j/width && i/width < p.equations {
			sum += p.means[i%width] * p.means[j%width]
			if i == j {
				sum += p.slopes[i%width]
			}
		}
		return sum
	}
	return s
}

// pulls returns the influence of each of the prior's pseudo-observations, in a model with so many parameters.
func (p *prior) pulls(f *factor, parameters int) [][]float64 {
	var rows [][]float64
	for equation := range p.equations {
		first := equation * len(p.slopes)
		average := make([]float64, parameters)
		copy(average[first:], p.means)
		rows = append(rows, average)
		for j, precision := range p.slopes {
			row := make([]float64, parameters)
			row[first+j] = math.Sqrt(precision)
			rows = append(rows, row)
		}
	}
	for i, row := range rows {
		solution, _ := f.solve(row)
		rows[i] = nil
		for _, column := range f.columns {
			rows[i] = append(rows[i], solution[column])
		}
	}
	return rows
}
