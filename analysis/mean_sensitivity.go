package analysis

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// sensitivity holds derivatives with respect to the features of filled rows.
type sensitivity []part

type part struct {
	block   *block
	feature feature
	a       []float64 // one for each of the block's rows
}

// of returns the derivatives for a feature, adding zeros if there are none yet.
func (s *sensitivity) of(b *block, f feature) []float64 {
	at := slices.IndexFunc(*s, func(own part) bool { return own.block == b && own.feature == f })
	if at < 0 {
		at, *s = len(*s), append(*s, part{b, f, make([]float64, len(b.rows))})
	}
	return (*s)[at].a
}

// add applies the chain rule: it adds inner, times each row's factor.
func (s *sensitivity) add(inner sensitivity, factor func(row int32) float64) {
	for _, part := range inner {
		sums := s.of(part.block, part.feature)
		for i, row := range part.block.rows {
			// A row that is left out may have no finite slope.
			if f := factor(row); f != 0 {
				sums[i] += f * part.a[i]
			}
		}
	}
}

// times returns the product of two arguments. In a filled row that is its expectation,
// which has their conditional covariance in it: a square is μ² + σ², never the square
// of the filled value (Schafer and Schenker 2000, section 6.1).
func (x argument) times(y argument) argument {
	product := argument{values: floats.MulTo(make([]float64, len(x.values)), x.values, y.values)}
	product.slopes.add(x.slopes, func(row int32) float64 { return y.values[row] })
	product.slopes.add(y.slopes, func(row int32) float64 { return x.values[row] })
	for _, f := range x.slopes {
		for _, g := range y.slopes {
			if f.block == g.block {
				product.addDeviations(f, g)
			}
		}
	}
	return product
}

// addDeviations adds the product of two features, each times its slope.
func (x *argument) addDeviations(f, g part) {
	b := f.block
	scales := floats.MulTo(make([]float64, len(b.rows)), f.a, g.a)
	for i, row := range b.rows {
		x.values[row] += scales[i] * b.law.covariance(i, f.feature, g.feature)
	}
	j, k := f.feature.first, g.feature.first
	if _, classes := b.law.(classLaw); !classes {
		floats.Add(x.slopes.of(b, feature{min(j, k), max(j, k)}), scales)
		return
	}
	// With indicators, (Iⱼ − πⱼ)(I_k − π_k) is δⱼ_k·Iⱼ − π_k·Iⱼ − πⱼ·I_k and a constant.
	ofJ, ofK := x.slopes.of(b, f.feature), x.slopes.of(b, g.feature)
	for i, scale := range scales {
		ofJ[i] -= scale * b.quantities[k].means[i]
		if ofK[i] -= scale * b.quantities[j].means[i]; j == k {
			ofJ[i] += scale
		}
	}
}
