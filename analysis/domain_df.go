package analysis

import (
	"context"
	"sync"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/stack"
	"github.com/mi/mi/internal/variance"
)

// extentFinder says how much of the design each domain's rows reach. The caller must not change its result.
type extentFinder func(ctx context.Context, rows *estimator.Rows) ([]variance.Extent, error)

// newExtentFinder counts once for each of the shared domains, which serve every table, and afresh for other rows.
func newExtentFinder(ctx context.Context, design *survey.Design, shared []*estimator.Domains) extentFinder {
	// A statistic that leaves out no row keeps its domains' own slice, so the address identifies them.
	known := map[*int32]func() ([]variance.Extent, error){}
	for _, domains := range shared {
		if domains == nil || len(domains.Rows().Of) == 0 {
			continue
		}
		rows := domains.Rows()
		known[&rows.Of[0]] = sync.OnceValues(func() ([]variance.Extent, error) {
			return variance.Extents(ctx, design, rows)
		})
	}
	return func(ctx context.Context, rows *estimator.Rows) ([]variance.Extent, error) {
		if len(rows.Of) > 0 && known[&rows.Of[0]] != nil {
			return known[&rows.Of[0]]()
		}
		return variance.Extents(ctx, design, rows)
	}
}

func stackedExtentFinder(design *survey.Design, files *stack.Stack) extentFinder {
	return func(ctx context.Context, rows *estimator.Rows) ([]variance.Extent, error) {
		return variance.StackedExtents(ctx, design, files, rows)
	}
}

// of gives an expression the least extent of its statistics. That of all their rows together would be too
// great where a small domain, whose error dominates, is compared with a large one.
func (find extentFinder) of(ctx context.Context, l *estimator.Linear) (least []variance.Extent, err error) {
	for _, rows := range l.RowsByStatistic() {
		extents, err := find(ctx, rows)
		if err != nil {
			return nil, err
		}
		least = variance.Least(least, extents)
	}
	return least, nil
}

func (a *answer) setExtents(extents []variance.Extent) {
	for d := range a.domains {
		a.domains[d].extent = extents[d]
	}
}

// extent is the least over the tables, which differ if an imputed variable defines the domain.
func (d *alignedDomain) extent() variance.Extent {
	least := d.parts[0].extent
	for _, part := range d.parts {
		least = least.Least(part.extent)
	}
	return least
}

// domainDF is the complete-data degrees of freedom under a design. A domain with one PSU in each of several
// strata counts none, yet has a variance; it gets 1.
func (in *poolingBasis) domainDF(d *alignedDomain) int {
	if in.design.DF > 0 || in.design.DomainDF == survey.DFOfDesign {
		return in.designDF
	}
	return max(min(d.extent().DF, in.designDF), 1)
}
