package stratified

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Moments summarizes rows of k values that are seen a chunk at a time.
type Moments struct {
	// Count is the rows, and Influential those that are not all zero.
	Count, Influential int
	Totals             []float64
	products           []float64 // k × k, about the mean; empty if they are not kept
}

// NewMoments returns those of no rows. Products are needed only if each row is a PSU.
func NewMoments(k int, products bool) Moments {
	size := k
	if products {
		size += k * k
	}
	storage := make([]float64, size)
	return Moments{Totals: storage[:k], products: storage[k:]}
}

// AddRow takes in one row.
func (m *Moments) AddRow(z []float64) {
	m.addGroup(z, 1)
	if slices.ContainsFunc(z, func(value float64) bool { return value != 0 }) {
		m.Influential++
	}
}

// Add takes in other rows.
func (m *Moments) Add(other *Moments) {
	floats.Add(m.products, other.products)
	m.addGroup(other.Totals, other.Count)
	m.Influential += other.Influential
}

// addGroup adds a group's totals, and the products between its mean and the mean so far: for a and b
// rows whose means differ by δ, those are δδ'·ab/(a + b).
func (m *Moments) addGroup(totals []float64, count int) {
	if m.Count > 0 && count > 0 && len(m.products) > 0 {
		k := len(totals)
		a, b := float64(m.Count), float64(count)
		for j := range k {
			scaled := (totals[j]/b - m.Totals[j]/a) * a * b / (a + b)
			for i := range k {
				m.products[j*k+i] += scaled * (totals[i]/b - m.Totals[i]/a)
			}
		}
	}
	floats.Add(m.Totals, totals)
	m.Count += count
}
