package stratified

import (
	"math"

	"github.com/mi/mi/internal/base/kernel"
)

// Sparse is [Sums] for one domain whose rows have few entries other than zero. Deviations from a stratum's mean
// would have many, so it takes their sum of squares as Σ_c z_c z_c' − (Σ_c z_c)(Σ_c z_c)'/n. That can cancel,
// and Finish says from what.
type Sparse struct {
	lonely               Lonely
	ofPSUs, ofStrata     outerProducts
	strata, lonelyStrata float64
}

// NewSparse returns empty sums for k totals.
func NewSparse(k int, lonely Lonely) *Sparse {
	return &Sparse{
		lonely:   lonely,
		ofPSUs:   outerProducts{k: k, sums: make([]float64, k*k)},
		ofStrata: outerProducts{k: k, sums: make([]float64, k*k)},
	}
}

// AddPSU adds the total of a PSU in the stratum h, from its entries in distinct columns. Any order will do.
func (s *Sparse) AddPSU(h Stratum, columns []int32, values []float64) {
	if h.PSUs > 1 || h.Lonely() && s.lonely == Square {
		s.ofPSUs.add(columns, values, h.Scale())
	}
}

// AddStratum adds the total of a stratum that the domain has rows in.
func (s *Sparse) AddStratum(h Stratum, columns []int32, values []float64) {
	if h.PSUs > 1 {
		s.ofStrata.add(columns, values, h.Scale()/float64(h.PSUs))
	}
	s.strata++
	if h.Lonely() {
		s.lonelyStrata++
	}
}

// Finish returns the k × k covariance, and each variance before the strata's means were taken out, to which
// the rounding errors are proportional. Call it once.
func (s *Sparse) Finish() (matrix, uncentred []float64) {
	scale := 1.0
	if s.lonely == Average && s.lonelyStrata > 0 {
		scale = s.strata / (s.strata - s.lonelyStrata)
	}
	k := s.ofPSUs.k
	matrix = s.ofPSUs.total()
	for j := range k {
		uncentred = append(uncentred, scale*matrix[j*k+j])
	}
	for cell, ofMeans := range s.ofStrata.total() {
		matrix[cell] = scale * (matrix[cell] - ofMeans)
	}
	return matrix, uncentred
}

// outerProducts is Σ w·vv'. Vectors with few entries are multiplied out, and the rest go to the dense kernel.
type outerProducts struct {
	k    int
	sums []float64 // k × k; a product is on either side of the diagonal

	block   *kernel.Block // nil until it is needed
	gram    *kernel.Gram
	waiting int // rows in the block
}

func (p *outerProducts) add(columns []int32, values []float64, weight float64) {
	const denseIsFaster = 4 // from a quarter of the columns, which is a sixteenth of the products
	if denseIsFaster*len(columns) >= p.k {
		p.addDense(columns, values, weight)
		return
	}
	for i, column := range columns {
		sums, scaled := p.sums[int(column)*p.k:], weight*values[i]
		for j, other := range columns[:i+1] {
			sums[other] += scaled * values[j]
		}
	}
}

func (p *outerProducts) addDense(columns []int32, values []float64, weight float64) {
	if p.block == nil {
		p.block, p.gram = kernel.NewBlock(p.k), kernel.NewGram(p.k)
		p.block.Resize(kernel.BlockRows)
	}
	dense, root := p.block.Columns(0, p.k), math.Sqrt(weight)
	for i, column := range columns {
		dense[column][p.waiting] = root * values[i]
	}
	p.waiting++
	if p.waiting == kernel.BlockRows {
		p.gram.AddBlock(p.block)
		clear(dense)
		p.waiting = 0
	}
}

// total returns the symmetric matrix. Call it once.
func (p *outerProducts) total() []float64 {
	if p.block != nil {
		p.block.Resize(p.waiting)
		p.gram.AddBlock(p.block)
	}
	for i := range p.k {
		for j := range i + 1 {
			sum := p.sums[i*p.k+j]
			if j < i {
				sum += p.sums[j*p.k+i]
			}
			if p.block != nil {
				sum += p.gram.At(i, j)
			}
			p.sums[i*p.k+j], p.sums[j*p.k+i] = sum, sum
		}
	}
	return p.sums
}
