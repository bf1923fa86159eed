package survey

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/replicate"
	"github.com/mi/mi/models"
)

type replicates struct {
	weights      [][]float64
	scales       []float64
	fromEstimate bool
}

func (s Spec) isReplicate(column string) bool {
	return s.Replicates != "" && column != s.Weights && !slices.Contains(s.ReplicateID, column) &&
		replicate.Matches(s.Replicates, column)
}

func (d *Design) readReplicates(ctx context.Context, table *arrowio.Table, spec Spec) (err error) {
	source := table
	var rows []int32 // of the source, for each of the table's; nil if they are one
	if spec.ReplicateFile != "" {
		if source, err = arrowio.Open(ctx, spec.ReplicateFile); err != nil {
			return err
		}
		defer source.Close()
		if rows, err = frame.Join(table, source, spec.ReplicateID); err != nil {
			return err
		}
		for row, own := range rows {
			if own < 0 && d.weights[row] > 0 {
				return fmt.Errorf("%s, row %d: %s has no replicate weights for its id; check that the files belong together",
					table.Source(), row+1, source.Source())
			}
		}
	}
	names := slices.DeleteFunc(source.Names(), func(name string) bool { return !spec.isReplicate(name) })
	if err := replicate.Arrange(spec.Replicates, names); err != nil {
		return fault.New(fault.InvalidDesign, "replicates", "%s: %w", source.Source(), err)
	}
	if len(names) < 2 {
		return fault.New(fault.InvalidDesign, "replicates",
			"%s has %d column(s) that match %q, and replication needs at least two; check the pattern",
			source.Source(), len(names), spec.Replicates)
	}
	if err := source.Load(ctx, 0, names...); err != nil {
		return err
	}
	r := &replicates{fromEstimate: spec.center() == CenterEstimate}
	for _, name := range names {
		weights, err := readReplicate(source, name, rows, d.weights)
		if err != nil {
			return err
		}
		if spec.Multipliers {
			weights = floats.MulTo(make([]float64, len(weights)), weights, d.weights)
		}
		r.weights = append(r.weights, weights)
	}
	if err := r.checkSize(d.weights, spec); err != nil {
		return err
	}
	if err := r.screen(names, d.weights, spec); err != nil {
		return fmt.Errorf("%s: %w", source.Source(), err)
	}
	if r.scales, err = spec.scales(len(names)); err != nil {
		return err
	}
	df, err := r.df(ctx, Domains{})
	if err == nil {
		d.replicates = r
		d.df = df[0]
	}
	return err
}

// readReplicate allows negative weights, which successive differences can give. A row with no
// full weight, as one outside a subsample, needs none.
func readReplicate(source *arrowio.Table, name string, rows []int32, full []float64) ([]float64, error) {
	column, err := source.Column(name)
	if err != nil {
		return nil, err
	}
	if column.Type() != arrowio.Float && column.Type() != arrowio.Integer {
		return nil, fmt.Errorf("%s: the replicate weight %q is not numbers; check the pattern", source.Source(), name)
	}
	values := column.Values()
	if rows == nil && !slices.ContainsFunc(values, func(weight float64) bool { return !frame.IsFinite(weight) }) {
		return values, nil
	}
	weights := make([]float64, len(full))
	for row := range weights {
		own := row
		if rows != nil {
			own = int(rows[row])
		}
		if own < 0 || full[row] == 0 && frame.IsMissing(values[own]) {
			continue
		}
		if !frame.IsFinite(values[own]) {
			return nil, fmt.Errorf("%s, row %d: the replicate weight %q is missing or infinite; "+
				"give 0 to a row that is not in the replicate", source.Source(), own+1, name)
		}
		weights[row] = values[own]
	}
	return weights, nil
}

// screen catches the columns that a pattern should not have matched.
func (r *replicates) screen(names []string, full []float64, spec Spec) error {
	unfit := replicate.Set{
		List: spec.Replicates, Names: names, Weights: r.weights, Multipliers: spec.Multipliers, Full: full,
		MayEqualFull: slices.Contains([]ReplicateMethod{JK2, JKn, SDR, Bootstrap}, spec.ReplicateMethod),
	}.Screen()
	switch {
	case unfit == nil:
		return nil
	case len(unfit.Kept) < 2:
		return fault.New(fault.InvalidDesign, "replicates", "%w; check that %s and %s belong together",
			unfit, fault.Option("weights"), fault.Option("replicates"))
	}
	return fault.New(fault.InvalidDesign, "replicates", "%w; name the replicates alone, as in %s",
		unfit, fault.Set("replicates", replicate.List(unfit.Kept)))
}

// checkSize catches multipliers given as weights, and the reverse. It passes a set whose mean is
// thrown off by a few columns, which screen will name.
func (r *replicates) checkSize(full []float64, spec Spec) error {
	ratios := make([]float64, len(r.weights))
	total := floats.Sum(full)
	for i, weights := range r.weights {
		ratios[i] = floats.Sum(weights) / total
	}
	slices.Sort(ratios)
	ratio, median := floats.Sum(ratios)/float64(len(ratios)), ratios[len(ratios)/2]
	if ratio > 0.1 && ratio < 10 || median > 0.1 && median < 10 {
		return nil
	}
	return fault.New(fault.InvalidDesign, "replicate_multipliers", "the replicate weights %q add up to %.3g times "+
		"the full-sample weights; check them, and use %s only if they are factors on the weight",
		spec.Replicates, ratio, fault.Option("replicate_multipliers"))
}

func (s Spec) center() Center {
	if s.ReplicateCenter == "" && s.ReplicateMethod == SDR {
		return CenterEstimate
	}
	return cmp.Or(s.ReplicateCenter, CenterMean)
}

// scales returns the factor on each replicate's squared deviation.
func (s Spec) scales(count int) ([]float64, error) {
	r := float64(count)
	scale := map[ReplicateMethod]float64{
		BRR:       1 / r,
		Fay:       1 / (r * (1 - s.FayRho) * (1 - s.FayRho)),
		JK1:       (r - 1) / r,
		JK2:       1,
		Bootstrap: 1 / (r - 1),
		SDR:       4 / r,
	}[s.ReplicateMethod]
	switch len(s.ReplicateScale) {
	case 0:
		return slices.Repeat([]float64{scale}, count), nil
	case 1:
		return slices.Repeat(s.ReplicateScale, count), nil
	case count:
		return s.ReplicateScale, nil
	}
	return nil, fault.New(fault.InvalidOption, "replicate_scale",
		"there are %d replicate scales for %d replicates; give one, or one for each", len(s.ReplicateScale), count)
}

// df is one less than the rank of each domain's replicate weights, as in R.
func (r *replicates) df(ctx context.Context, domains Domains) ([]int, error) {
	terms := make([]models.Term, len(r.weights))
	for i, weights := range r.weights {
		terms[i] = models.Term{Names: []string{"replicate"}, Values: weights}
	}
	all, err := models.NewMatrix(len(r.weights[0]), terms...)
	df := make([]int, max(domains.Count, 1))
	rows := frame.RowsOf(domains.Of, domains.Count)
	for d := 0; d < len(df) && err == nil; d++ {
		x := all
		if domains.Of != nil {
			x, err = all.Select(rows[d])
		}
		if err == nil {
			df[d], err = x.Rank(ctx, models.Options{})
			df[d]--
		}
	}
	return df, err
}

// Replicates returns the replicate weights, after any calibration, or nil if the design has none.
func (d *Design) Replicates() [][]float64 {
	if d.replicates == nil {
		return nil
	}
	if d.calibrated != nil {
		return d.calibrated.replicates
	}
	return d.replicates.weights
}

// ReplicateCovariance returns the k × k covariance of estimates from their values in each replicate:
// Σ c_r (Q_r − Q̄)(Q_r − Q̄)', with the design's factors c_r and centre Q̄. It leaves out, and counts,
// replicates in which an estimate is not finite, unless it is not in the full sample either. The matrix
// is nil if the values do not fit the replicates.
func (d *Design) ReplicateCovariance(full []float64, replicated [][]float64) (matrix []float64, lost int) {
	k := len(full)
	wrongSize := func(values []float64) bool { return len(values) != k }
	if d.replicates == nil || len(replicated) != len(d.replicates.scales) || slices.ContainsFunc(replicated, wrongSize) {
		return nil, 0
	}
	scales := d.replicates.scales
	var kept []int
	centre := make([]float64, k) // as the sum of so many deviations from the full-sample estimate
	counted := 0.0
	for r, values := range replicated {
		if !slices.EqualFunc(values, full, func(a, b float64) bool { return frame.IsFinite(a) || !frame.IsFinite(b) }) {
			continue
		}
		kept = append(kept, r)
		if scales[r] > 0 && !d.replicates.fromEstimate {
			counted++
			for j := range centre {
				centre[j] += values[j] - full[j]
			}
		}
	}
	matrix = make([]float64, k*k)
	deviation := make([]float64, k)
	for _, r := range kept {
		floats.AddScaled(floats.SubTo(deviation, replicated[r], full), -1/max(counted, 1), centre)
		for j, value := range deviation {
			floats.AddScaled(matrix[j*k:][:k], scales[r]*value, deviation)
		}
	}
	if len(kept) < 2 {
		floats.Scale(math.NaN(), matrix)
	}
	return matrix, len(replicated) - len(kept)
}

// replicatedTotals scales each row's influence as its weight is scaled.
func (d *Design) replicatedTotals(influence [][]float64, domains Domains) []Covariance {
	k := len(influence)
	results := make([]Covariance, max(domains.Count, 1))
	rows := frame.RowsOf(domains.Of, domains.Count)
	if domains.Of == nil {
		rows = [][]int32{d.layout().order}
	}
	for domain := range results {
		replicated := make([][]float64, len(d.replicates.weights))
		for r, weights := range d.replicates.weights {
			replicated[r] = make([]float64, k)
			for j, column := range influence {
				for _, row := range rows[domain] {
					if d.weights[row] > 0 {
						replicated[r][j] += (weights[row]/d.weights[row] - 1) * column[row]
					}
				}
			}
		}
		results[domain].Matrix, _ = d.ReplicateCovariance(make([]float64, k), replicated)
		results[domain].PSUs = d.patterns(rows[domain])
	}
	return results
}

// patterns counts the rows' distinct sets of replicate factors, which the rows of a PSU share. It
// stops when there are clearly enough.
func (d *Design) patterns(rows []int32) int {
	const enough, rounding = 16, 1e-4
	var seen []int32
	for _, row := range rows {
		alike := func(other int32) bool {
			return !slices.ContainsFunc(d.replicates.weights, func(weights []float64) bool {
				return math.Abs(weights[row]/d.weights[row]-weights[other]/d.weights[other]) > rounding
			})
		}
		if d.weights[row] > 0 && !slices.ContainsFunc(seen, alike) {
			seen = append(seen, row)
			if len(seen) == enough {
				break
			}
		}
	}
	return len(seen)
}
