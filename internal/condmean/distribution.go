package condmean

import "math"

// Deviation is eⱼ = yⱼ − μⱼ for one of a block's quantities, or the product eⱼe_k of two such.
// Variances and correlations depend on the products.
type Deviation struct{ first, second int }

const noSecond = -1

func deviation(quantity int) Deviation { return Deviation{quantity, noSecond} }

// IsProduct reports whether it is eⱼe_k, whose expectation depends on a dispersion.
func (d Deviation) IsProduct() bool { return d.second != noSecond }

// Distribution is that of a block's quantities given the predictors. Each quantity has a linear
// predictor η; φ is a dispersion parameter, and i counts the block's rows.
type Distribution interface {
	// Covariance is that of two deviations in a row.
	Covariance(i int, f, g Deviation) float64
	// AddEtaSlopes adds a·∂E(f)/∂η to slopes[quantity][i].
	AddEtaSlopes(slopes [][]float64, i int, f Deviation, a float64)
	// DispersionSlope is ∂E(f)/∂φ, for a product.
	DispersionSlope(i int, f Deviation) float64
	// DispersionCovariance is that of the estimates of the φ that two products depend on.
	DispersionCovariance(f, g Deviation) float64
	// Equations is how many consecutive quantities share one fitted model.
	Equations() int
	// Correlation is that between the coefficients of two such models, once each is whitened.
	Correlation(model, other int) float64
}

// normal is multivariate normal. Each quantity has its own regression on the same predictors, and the φ
// of a product is the residual covariance Σⱼ_k, estimated on df degrees of freedom. Row i has the covariance vᵢΣ.
type normal struct {
	lower    [][]float64 // triangle of Σ
	df       float64
	relative []float64 // vᵢ; nil if all are 1
}

func (n *normal) v(i int) float64 {
	if n.relative == nil {
		return 1
	}
	return n.relative[i]
}

func (n *normal) sigma(j, k int) float64 { return n.lower[max(j, k)][min(j, k)] }

// Covariance has no third moments.
func (n *normal) Covariance(i int, f, g Deviation) float64 {
	switch {
	case !f.IsProduct() && !g.IsProduct():
		return n.v(i) * n.sigma(f.first, g.first)
	case f.IsProduct() != g.IsProduct():
		return 0
	}
	return n.v(i) * n.v(i) * n.ofProducts(f, g)
}

// ofProducts is the covariance of two products where vᵢ = 1, by Isserlis's theorem.
func (n *normal) ofProducts(f, g Deviation) float64 {
	return n.sigma(f.first, g.first)*n.sigma(f.second, g.second) + n.sigma(f.first, g.second)*n.sigma(f.second, g.first)
}

func (n *normal) AddEtaSlopes(slopes [][]float64, i int, f Deviation, a float64) {
	if !f.IsProduct() {
		slopes[f.first][i] += a
	}
}

func (n *normal) DispersionSlope(i int, _ Deviation) float64 { return n.v(i) }

// DispersionCovariance is that of a Wishart matrix over its degrees of freedom.
func (n *normal) DispersionCovariance(f, g Deviation) float64 { return n.ofProducts(f, g) / n.df }

func (n *normal) Equations() int { return 1 }

// Correlation is that of the residuals, since the coefficients have the covariance Σ ⊗ G for one
// matrix G, which is (X'X)⁻¹ with no variance function.
func (n *normal) Correlation(j, k int) float64 {
	switch {
	case j == k:
		return 1
	case n.sigma(j, k) == 0:
		return 0
	}
	return n.sigma(j, k) / math.Sqrt(n.sigma(j, j)*n.sigma(k, k))
}

// count is Poisson, or negative binomial with variance φμ, under a log link.
type count struct {
	means   []float64
	phi, df float64
}

// Covariance uses the cumulants κ₂ = φμ, κ₃ = κ₂(2φ − 1) and κ₄ = κ₂(6φ(φ − 1) + 1):
// Cov(e, e²) = κ₃, and Var(e²) = κ₄ + 2κ₂².
func (c count) Covariance(i int, f, g Deviation) float64 {
	variance := c.phi * c.means[i]
	switch {
	case !f.IsProduct() && !g.IsProduct():
		return variance
	case f.IsProduct() != g.IsProduct():
		return variance * (2*c.phi - 1)
	}
	return variance*(6*c.phi*(c.phi-1)+1) + 2*variance*variance
}

func (c count) AddEtaSlopes(slopes [][]float64, i int, f Deviation, a float64) {
	if f.IsProduct() {
		a *= c.phi
	}
	slopes[0][i] += a * c.means[i]
}

func (c count) DispersionSlope(i int, _ Deviation) float64 { return c.means[i] }

// DispersionCovariance takes φ̂ as φχ²/df, as multiple imputation draws it.
func (c count) DispersionCovariance(_, _ Deviation) float64 { return 2 * c.phi * c.phi / c.df }

func (count) Equations() int               { return 1 }
func (count) Correlation(_, _ int) float64 { return 1 }

// multinomial is one draw from the classes, under a baseline-category logit. It has no products,
// since any function of a class is linear in the indicators.
type multinomial struct{ block *Block }

// Covariance is diag(π) − ππ'.
func (m multinomial) Covariance(i int, f, g Deviation) float64 {
	p := m.block.Quantities[f.first].means[i]
	if f == g {
		return p * (1 - p)
	}
	return -p * m.block.Quantities[g.first].means[i]
}

// AddEtaSlopes uses that ∂π/∂η is the covariance too.
func (m multinomial) AddEtaSlopes(slopes [][]float64, i int, f Deviation, a float64) {
	for equation := range slopes {
		slopes[equation][i] += a * m.Covariance(i, f, deviation(equation))
	}
}

func (multinomial) DispersionSlope(int, Deviation) float64      { return 0 }
func (multinomial) DispersionCovariance(_, _ Deviation) float64 { return 0 }
func (m multinomial) Equations() int                            { return len(m.block.Quantities) }
func (multinomial) Correlation(_, _ int) float64                { return 1 }
