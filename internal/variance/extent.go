package variance

import (
	"context"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/stack"
)

// Extent is how much of the design a domain's rows reach.
type Extent struct {
	// DF is the PSUs that have any of them less the strata that do, or one less than the rank of their
	// replicate weights.
	DF int
	// OnePSU says that they lie in one PSU of a stratum that was sampled, or in one sampled SSU of a certain PSU,
	// so that no variance can be estimated.
	OnePSU bool
}

// Least returns the extent of an estimate that needs both of two sets of rows.
func (e Extent) Least(other Extent) Extent {
	return Extent{DF: min(e.DF, other.DF), OnePSU: e.OnePSU || other.OnePSU}
}

// Least narrows each domain's extent by another, in place. A nil slice has yet to be narrowed.
func Least(extents, others []Extent) []Extent {
	if extents == nil {
		return slices.Clone(others)
	}
	for d := range extents {
		extents[d] = extents[d].Least(others[d])
	}
	return extents
}

// Extents returns that of each domain.
func Extents(ctx context.Context, design *survey.Design, rows *estimator.Rows) ([]Extent, error) {
	if rows.Whole {
		return []Extent{{DF: design.DF(), OnePSU: design.WeightedRows() < 2}}, nil
	} else if rows.Count == 0 {
		return nil, nil
	}
	dfs, err := design.DomainDF(ctx, rows.ForDesign())
	if err != nil {
		return nil, err
	}
	extents := make([]Extent, rows.Count)
	for d := range extents {
		extents[d].DF = max(dfs[d], 0)
	}
	if slices.Min(dfs) > 0 {
		return extents, nil
	}

	// With the weights for influence, the design counts the PSUs that have members.
	counted := design.Covariance([][]float64{design.Weights()}, rows.ForDesign())
	for row, d := range rows.Of {
		if d >= 0 && counted[d].PSUs < 2 && design.Fraction(row)*design.SSUFraction(row) < 1 {
			extents[d].OnePSU = true
		}
	}
	return extents, nil
}

// StackedExtents returns each domain's least over the files of a stack.
func StackedExtents(
	ctx context.Context, design *survey.Design, files *stack.Stack, rows *estimator.Rows,
) (least []Extent, err error) {
	if rows.Whole {
		return Extents(ctx, design, rows)
	}
	own := &estimator.Rows{Of: make([]int32, len(design.Weights())), Count: rows.Count}
	for file := range int32(files.Files) {
		changed := file == 0
		for i, row := range files.Origin {
			if from := files.File[i]; from == file || from == stack.AllFiles {
				changed = changed || own.Of[row] != rows.Of[i]
				own.Of[row] = rows.Of[i]
			}
		}
		if !changed {
			continue
		}
		extents, err := Extents(ctx, design, own)
		if err != nil {
			return nil, err
		}
		least = Least(least, extents)
	}
	return least, nil
}

// Members counts the rows with weight that each domain has in each unit, over the chunks of a streamed table.
type Members struct {
	counts   map[cellKey]int
	domains  int
	rowIsPSU bool
}

// Members counts those of one chunk.
func (c *Chunk) Members(rows *estimator.Rows) Members {
	domains := frame.Factor{Codes: make([]int32, len(c.unitOf)), Values: make([]float64, rows.Count+1)}
	for row, d := range rows.Of {
		if d >= 0 && c.weights[row] > 0 {
			domains.Codes[row] = d + 1 // 0 is for the rows in none.
		}
	}
	cells := frame.Cross(c.unitOf, domains)
	sizes := make([]int, len(cells.Values))
	for _, at := range cells.Codes {
		if at >= 0 {
			sizes[at]++
		}
	}
	m := Members{counts: map[cellKey]int{}, domains: rows.Count, rowIsPSU: c.rowIsPSU}
	for at, pair := range cells.Values {
		if unit, domain := domains.Pair(pair); domain > 0 {
			m.counts[cellKey{c.units[unit], int32(domain - 1)}] = sizes[at]
		}
	}
	return m
}

// Add takes in another chunk's.
func (m Members) Add(other Members) {
	for key, count := range other.counts {
		m.counts[key] += count
	}
}

// Extents returns that of each domain, once every chunk is in.
func (m Members) Extents() []Extent {
	psus, strata := make([]int, m.domains), make([]int, m.domains)
	seen := map[cellKey]bool{}
	for key, count := range m.counts {
		if !m.rowIsPSU {
			count = 1
		}
		psus[key.domain] += count
		if stratum := (cellKey{unit{key.unit[0]}, key.domain}); !seen[stratum] {
			seen[stratum] = true
			strata[key.domain]++
		}
	}
	extents := make([]Extent, m.domains)
	for d := range extents {
		extents[d] = Extent{DF: psus[d] - strata[d], OnePSU: psus[d] < 2}
	}
	return extents
}
