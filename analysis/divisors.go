package analysis

import (
	"context"
	"slices"

	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/variance"
)

// divisorAnswer is what is kept of an [estimator.Divisor] in one domain.
type divisorAnswer struct {
	margin estimator.Cell
	used   float64 // rows
	extent variance.Extent
}

func (a *answer) setDivisors(divisors []estimator.Divisor) {
	for _, divisor := range divisors {
		for d, used := range divisor.Sizes {
			a.domains[d].divisors = append(a.domains[d].divisors, divisorAnswer{margin: divisor.Margin, used: used})
		}
	}
}

func (a *answer) findDivisorExtents(ctx context.Context, find extentFinder, divisors []estimator.Divisor) error {
	for i, divisor := range divisors {
		extents, err := find(ctx, divisor.Rows)
		if err != nil {
			return err
		}
		a.setDivisorExtents(i, extents)
	}
	return nil
}

func (a *answer) setDivisorExtents(divisor int, extents []variance.Extent) {
	for d, extent := range extents {
		a.domains[d].divisors[divisor].extent = extent
	}
}

// domainOfTerm is the domain itself, unless the term is a share of a table's row or column. Then it has the size,
// extent and degrees of freedom of that row or column.
func (p *pooling) domainOfTerm(d *alignedDomain, j int) *alignedDomain {
	margin := d.terms[j].Cell.Margin()
	if margin.Share == "" {
		return d
	}
	own := *d
	own.parts = nil
	own.used = 0
	for _, whole := range d.parts {
		// A share of a row or column that some table lacks is not among the terms.
		at := slices.IndexFunc(whole.divisors, func(divisor divisorAnswer) bool { return divisor.margin == margin })
		part := *whole
		part.used = whole.divisors[at].used
		part.extent = whole.divisors[at].extent
		own.parts = append(own.parts, &part)
		own.used += part.used / float64(len(d.parts))
	}
	own.scheme.DF = p.completeDF(&own)
	return &own
}
