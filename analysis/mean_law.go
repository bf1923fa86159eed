package analysis

import "math"

// feature is a filled quantity's deviation from its mean, e, or the product of two such.
type feature struct{ first, second int }

const alone = -1

// law is the distribution of a block's quantities in its i-th row, given the predictors.
type law interface {
	covariance(i int, f, g feature) float64
	// etaSlopes adds a·∂E(f)/∂η, for each equation, to the i-th slopes.
	etaSlopes(slopes [][]float64, i int, f feature, a float64)
	// dispersionSlope is ∂E(f)/∂φ, and dispersionCovariance that of the estimates of
	// the φ that two features depend on.
	dispersionSlope(i int, f feature) float64
	dispersionCovariance(f, g feature) float64
}

// normalLaw has an equation for each quantity, and a φ for each product: their covariance.
type normalLaw struct {
	lower [][]float64 // triangle of Σ
	df    float64
}

func (n *normalLaw) at(i, j int) float64 { return n.lower[max(i, j)][min(i, j)] }

func (n *normalLaw) covariance(_ int, f, g feature) float64 {
	switch {
	case f.second == alone && g.second == alone:
		return n.at(f.first, g.first)
	case f.second == alone || g.second == alone:
		return 0
	}
	return n.at(f.first, g.first)*n.at(f.second, g.second) + n.at(f.first, g.second)*n.at(f.second, g.first) // Isserlis
}

func (n *normalLaw) etaSlopes(slopes [][]float64, i int, f feature, a float64) {
	if f.second == alone {
		slopes[f.first][i] += a
	}
}

func (n *normalLaw) dispersionSlope(int, feature) float64 { return 1 }

func (n *normalLaw) dispersionCovariance(f, g feature) float64 { return n.covariance(0, f, g) / n.df } // Wishart

func (n *normalLaw) correlation(i, j int) float64 {
	if i == j {
		return 1
	} else if n.at(i, j) == 0 {
		return 0
	}
	return n.at(i, j) / math.Sqrt(n.at(i, i)*n.at(j, j))
}

// countLaw is Poisson, or negative binomial with variance φμ.
type countLaw struct {
	*block
	phi, df float64
}

func (c countLaw) covariance(i int, f, g feature) float64 {
	variance := c.phi * c.quantities[0].means[i]
	switch {
	case f.second == alone && g.second == alone:
		return variance
	case f.second == alone || g.second == alone:
		return variance * (2*c.phi - 1)
	}
	return variance*(6*c.phi*(c.phi-1)+1) + 2*variance*variance
}

func (c countLaw) etaSlopes(slopes [][]float64, i int, f feature, a float64) {
	if f.second != alone {
		a *= c.phi
	}
	slopes[0][i] += a * c.quantities[0].means[i]
}

func (c countLaw) dispersionSlope(i int, _ feature) float64 { return c.quantities[0].means[i] }

func (c countLaw) dispersionCovariance(_, _ feature) float64 { return 2 * c.phi * c.phi / c.df }

// classLaw is multinomial. It has no products, since any function of a class is
// linear in the indicators.
type classLaw struct{ *block }

func (c classLaw) covariance(i int, f, g feature) float64 {
	p, q := c.quantities[f.first].means[i], c.quantities[g.first].means[i]
	if f == g {
		return p * (1 - p)
	}
	return -p * q
}

func (c classLaw) etaSlopes(slopes [][]float64, i int, f feature, a float64) {
	for equation := range slopes {
		slopes[equation][i] += a * c.covariance(i, f, feature{equation, alone})
	}
}

func (classLaw) dispersionSlope(int, feature) float64      { return 0 }
func (classLaw) dispersionCovariance(_, _ feature) float64 { return 0 }
