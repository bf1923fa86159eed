package variance

import (
	"context"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/estimator"
)

var byDesign = descriptor{
	applies: func(Setting) bool { return true },
	open:    func(data Data, _ Method) Method { return linearization{data.Design} },
}

// linearization is the design variance of the total of the rows' influence: Taylor's method, as in Binder (1983)
// and R's survey package. It is first-order, so it needs many PSUs. [survey.Design.Covariance] has the formula.
type linearization struct{ design *survey.Design }

func (m linearization) Covariances(ctx context.Context, l *estimator.Linear, request Request) ([]Covariance, error) {
	if covariances, err := m.sandwiches(l); covariances != nil || err != nil {
		return covariances, err
	}
	if err := l.FormInfluence(ctx); err != nil {
		return nil, err
	}
	of := m.matrices
	if l.Classes && !request.Joint {
		of = m.diagonals
		if l.Cells > 0 {
			of = m.leadingBlock(l.Cells)
		}
	}
	return fromInfluence(l, of)
}

func (m linearization) matrices(influence [][]float64, rows *estimator.Rows) ([]Covariance, error) {
	return withoutCorrections(m.design.Covariance(influence, rows.ForDesign())[:rows.Count]), nil
}

// diagonals leaves the covariances between the terms at zero.
func (m linearization) diagonals(influence [][]float64, rows *estimator.Rows) ([]Covariance, error) {
	k := len(influence)
	covariances := make([]Covariance, rows.Count)
	for d := range covariances {
		covariances[d].Matrix = make([]float64, k*k)
	}
	for j := range influence {
		for d, c := range m.design.Covariance(influence[j:j+1], rows.ForDesign())[:rows.Count] {
			covariances[d].Matrix[j*k+j] = c.Matrix[0]
			covariances[d].PSUs = max(covariances[d].PSUs, c.PSUs)
		}
	}
	return covariances, nil
}

// leadingBlock gives the covariances between the first so many terms, and only the variances of the rest.
func (m linearization) leadingBlock(size int) ofConfined {
	return func(influence [][]float64, rows *estimator.Rows) ([]Covariance, error) {
		k := len(influence)
		covariances := withoutCorrections(m.design.Covariance(influence[:size], rows.ForDesign())[:rows.Count])
		for d, block := range covariances {
			covariances[d].Matrix = make([]float64, k*k)
			for i := range size {
				copy(covariances[d].Matrix[i*k:], block.Matrix[i*size:][:size])
			}
		}
		for j := size; j < k; j++ {
			for d, c := range m.design.Covariance(influence[j:j+1], rows.ForDesign())[:rows.Count] {
				covariances[d].Matrix[j*k+j] = c.Matrix[0]
			}
		}
		return covariances, nil
	}
}

func withoutCorrections(sampling []survey.Covariance) []Covariance {
	covariances := make([]Covariance, len(sampling))
	for d, c := range sampling {
		covariances[d] = Covariance{Matrix: c.Matrix, PSUs: c.PSUs}
	}
	return covariances
}

// ofConfined returns each domain's covariance, given that a row has influence in its own domain alone.
type ofConfined func(influence [][]float64, rows *estimator.Rows) ([]Covariance, error)

// fromInfluence extends such a routine to any linearization. If rows have influence outside their
// domains, each domain takes a pass of its own, as an estimate from the whole sample.
func fromInfluence(l *estimator.Linear, of ofConfined) ([]Covariance, error) {
	covariances, err := of(l.Influences(), l.Rows)
	if err != nil {
		return nil, err
	}
	if !l.Confined() {
		everyRow := &estimator.Rows{Of: make([]int32, len(l.Rows.Of)), Count: 1, Whole: true}
		for d := range covariances {
			whole, err := of(l.InfluenceOn(d), everyRow)
			if err != nil {
				return nil, err
			}
			whole[0].PSUs = covariances[d].PSUs // The estimate still rests on the domain's own.
			covariances[d] = whole[0]
		}
	}
	addPriorShares(l, covariances)
	return covariances, nil
}

func addPriorShares(l *estimator.Linear, covariances []Covariance) {
	for d, fit := range l.Fits {
		fit.AddPriorShare(covariances[d].Matrix, len(l.Terms))
	}
}
