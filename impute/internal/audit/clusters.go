package audit

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// Clusters warns if a variable's errors are alike within clusters at which its model has no random
// effect. Its draws are not, so the files understate the variance between clusters, and no rule but
// Robins and Wang's restores it.
func Clusters(ctx context.Context, set *target.Set, completed *arrowio.Table, m *model.Model, policy model.Policy, notes *warn.List) {
	if !m.Modelled() || len(m.Distinct) < 2 {
		return
	}
	for _, level := range m.Levels {
		// Effects at an inner level make its errors alike within the outer one too, and this test cannot tell.
		if slices.ContainsFunc(m.EffectLevels, func(own target.Level) bool { return own.Within(level) }) {
			continue
		}
		test, err := testClusters(ctx, set, completed, m, level)
		if err != nil || !matters(test, m, policy.Synthetic) { // An error here means too few rows to tell.
			continue
		}
		notes.Add("clustered-errors", m.Name,
			"given its predictors, %q is still alike within each %q (a design effect of %.1f), but its draws are not, "+
				"so its standard errors may be much too small; %s", m.Name, level.Name(), test.F, clusterRemedy(set, m, level, policy.Kind.Means))
		return
	}
}

func matters(test combine.Test, m *model.Model, synthetic bool) bool {
	const level, tolerable = 0.005, 0.8
	// With a share k of the values kept, a total has about (1 + k²e)/(1 + e) of its due variance, if
	// clustering adds e to the design effect of all the rows.
	kept := float64(len(m.Observed)) / float64(len(m.Observed)+len(m.Open))
	excess := (test.F - 1) / kept
	if synthetic {
		kept, excess = 0, test.F-1
	}
	return test.P() < level && (1+kept*kept*excess)/(1+excess) < tolerable
}

func clusterRemedy(set *target.Set, m *model.Model, level target.Level, means bool) string {
	switch {
	case means && !m.Spec.Family.Traits().Gaussian():
		return "use --kind multiple, since conditional means take random effects only for normal variables"
	case !m.Spec.Family.Traits().TakesIntercepts:
		return "the " + string(m.Spec.Family) + " family takes no random effects, so choose another"
	case m.Request.Variance != "" && !means:
		return "a variance function rules out random effects, so leave it out"
	case m.Written != nil:
		return "add (1 | " + formula.Quote(level.Name()) + ") to its model"
	case set.Roles.Linear:
		return "add --cluster " + level.Name() + ", or use the flexible defaults"
	}
	return "use --kind multiple, whose default models allow for it"
}

// testClusters is the analysis of variance of a linear model's residuals, between the clusters
// of a stratum against within them. The groups that are fitted apart count as strata.
func testClusters(ctx context.Context, set *target.Set, completed *arrowio.Table, m *model.Model, level target.Level,
) (test combine.Test, err error) {
	design := set.Roles.Design
	rows, err := rowsOfSomeClusters(completed, design.Strata, level.Name(), m.Observed)
	if err != nil {
		return test, err
	}
	residuals, err := linearResiduals(ctx, set, completed, m, rows)
	if err != nil {
		return test, err
	}
	outer := append(slices.Clone(set.Roles.By), design.Strata)
	strata, err := crossed(completed, rows, outer)
	if err != nil {
		return test, err
	}
	clusters, err := crossed(completed, rows, append(outer, level.Columns...))
	if err != nil {
		return test, err
	}
	test.DF1 = float64(len(clusters.Values) - len(strata.Values))
	test.DF2 = float64(len(rows) - len(clusters.Values))
	ofClusters := explained(residuals, clusters)
	within := floats.Dot(residuals, residuals) - ofClusters
	values := frame.Gather(m.Column.Values(), rows)
	rounding := 1e-20 * floats.Dot(values, values) // All that is left of a variable that its predictors determine.
	if test.DF1 > 0 && within > rounding {
		test.F = (ofClusters - explained(residuals, strata)) / test.DF1 / (within / test.DF2)
	}
	return test, nil
}

// rowsOfSomeClusters keeps the check cheap on a large file, by taking the observed rows of the first strata.
func rowsOfSomeClusters(table *arrowio.Table, strata, cluster string, observed []int32) ([]int32, error) {
	const enoughRows, enoughUnits = 12_000, 15
	name, units := strata, enoughUnits
	if name == "" {
		name, units = cluster, 2*enoughUnits
	}
	column, err := table.Column(name)
	if err != nil || len(observed) <= enoughRows {
		return observed, err
	}
	codes := column.Values()
	var spaced []float64
	for i := 0; i < len(observed); i += len(observed)/1000 + 1 {
		spaced = append(spaced, codes[observed[i]])
	}
	slices.Sort(spaced)
	last := spaced[len(spaced)*enoughRows/len(observed)]
	if len(observed) < 20*enoughRows {
		spaced = slices.Compact(spaced)
		last = max(last, spaced[min(units, len(spaced))-1])
	}
	var rows []int32
	for _, row := range observed {
		if codes[row] <= last {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

// linearResiduals takes categories in no order by the indicator of the first row's.
func linearResiduals(ctx context.Context, set *target.Set, completed *arrowio.Table, m *model.Model, rows []int32) ([]float64, error) {
	y := frame.Gather(m.Column.Values(), rows)
	if m.Spec.Categorical && !m.Column.Ordered() {
		first := y[0]
		for i, value := range y {
			y[i] = 0
			if value == first {
				y[i] = 1
			}
		}
	}
	table, err := frame.Subset(completed, m.Terms.Columns(), rows)
	if err != nil {
		return nil, err
	}
	x, err := frame.NewBuilder(table, set.Roles.Categorical, set.Conditional()).Trusting().Matrix(ctx, m.Terms, 1)
	if err != nil {
		return nil, err
	}
	fit, err := models.Fit(ctx, models.Normal, x, y, models.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	predictor, err := fit.On(x)
	if err != nil {
		return nil, err
	}
	return floats.SubTo(y, y, predictor.Means(predictor.Fitted())), nil
}

// crossed numbers the combinations of some columns' values. A column with no name is left out.
func crossed(table *arrowio.Table, rows []int32, names []string) (frame.Factor, error) {
	cells := frame.Factor{Codes: make([]int32, len(rows)), Values: []float64{0}}
	for _, name := range names {
		if name == "" {
			continue
		}
		column, err := table.Column(name)
		if err != nil {
			return cells, err
		}
		cells = frame.Cross(cells.Codes, frame.FactorOf(frame.Gather(column.Values(), rows)))
	}
	return cells, nil
}

// explained is the sum of squares of the cells' means, Σ nₖ ȳₖ².
func explained(values []float64, cells frame.Factor) (squares float64) {
	sums := make([]float64, len(cells.Values))
	counts := make([]float64, len(cells.Values))
	for i, cell := range cells.Codes {
		sums[cell] += values[i]
		counts[cell]++
	}
	for cell, sum := range sums {
		squares += sum * sum / counts[cell]
	}
	return squares
}
