package impute

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/models"
)

// auditClusters warns if a variable's errors are alike within PSUs. Its draws are not, so the
// files understate the variance between PSUs, and no rule but Robins and Wang's restores it.
func (c *chain) auditClusters(ctx context.Context, t *target) {
	const chance, tolerable = 0.005, 0.8
	if c.plan.Design.PSU == "" || c.plan.kind() == release.Plugin || c.repeated || !t.modelled() || len(t.distinct) < 2 {
		return
	}
	test, err := c.testClusters(ctx, t)
	if err != nil || !(test.P() < chance) { // Too few rows to tell, for one.
		return
	}
	// With a share k of the values kept, a total has about (1 + k²e)/(1 + e) of its due variance, if
	// clustering adds e to the design effect of all the rows.
	kept := float64(len(t.observed)) / float64(len(t.observed)+len(t.open))
	excess := (test.F - 1) / kept
	if c.synthetic {
		kept, excess = 0, test.F-1
	}
	if (1+kept*kept*excess)/(1+excess) >= tolerable {
		return
	}
	c.log.add("clustered-errors", t.Name, "given its predictors, %q is still alike within PSUs (a design effect of %.1f), but its draws are not, so its standard errors may be much too small; add %s to its model, which errs on the large side",
		t.Name, test.F, c.psuTerm())
}

func (j *job) psuTerm() string {
	term := "factor(" + formula.Quote(j.plan.Design.PSU) + ")"
	if j.plan.Design.Strata != "" {
		return "factor(" + formula.Quote(j.plan.Design.Strata) + "):" + term
	}
	return term
}

// testClusters is the analysis of variance of a linear model's residuals, between the PSUs of
// a stratum against within them. The groups that are fitted apart count as strata.
func (c *chain) testClusters(ctx context.Context, t *target) (test combine.Test, err error) {
	rows, err := c.rowsOfSomePSUs(t)
	if err != nil {
		return test, err
	}
	residuals, err := c.linearResiduals(ctx, t, rows)
	if err != nil {
		return test, err
	}
	outer := append(slices.Clone(c.plan.By), c.plan.Design.Strata)
	strata, err := crossed(c.current, rows, outer)
	if err != nil {
		return test, err
	}
	psus, err := crossed(c.current, rows, append(outer, c.plan.Design.PSU))
	if err != nil {
		return test, err
	}
	ofPSUs := explained(residuals, psus)
	test.DF1, test.DF2 = float64(len(psus.Values)-len(strata.Values)), float64(len(rows)-len(psus.Values))
	// Rounding is all that is left of a variable that its predictors determine.
	within := floats.Dot(residuals, residuals) - ofPSUs
	if values := frame.Gather(t.column.Values(), rows); test.DF1 > 0 && within > 1e-20*floats.Dot(values, values) {
		test.F = (ofPSUs - explained(residuals, strata)) / test.DF1 / (within / test.DF2)
	}
	return test, nil
}

// rowsOfSomePSUs keeps the check cheap on a large file, by taking the observed rows of the first strata.
func (c *chain) rowsOfSomePSUs(t *target) ([]int32, error) {
	const enoughRows, enoughUnits = 12_000, 15
	name, units := c.plan.Design.Strata, enoughUnits
	if name == "" {
		name, units = c.plan.Design.PSU, 2*enoughUnits
	}
	column, err := c.current.Column(name)
	if err != nil || len(t.observed) <= enoughRows {
		return t.observed, err
	}
	values, spaced := column.Values(), []float64(nil)
	for i := 0; i < len(t.observed); i += len(t.observed)/1000 + 1 {
		spaced = append(spaced, values[t.observed[i]])
	}
	slices.Sort(spaced)
	last := spaced[len(spaced)*enoughRows/len(t.observed)]
	if spaced = slices.Compact(spaced); len(t.observed) < 20*enoughRows {
		last = max(last, spaced[min(units, len(spaced))-1])
	}
	var rows []int32
	for _, row := range t.observed {
		if values[row] <= last {
			rows = append(rows, row)
		}
	}
	return rows, nil
}

// linearResiduals takes categories in no order by the indicator of the first row's.
func (c *chain) linearResiduals(ctx context.Context, t *target, rows []int32) ([]float64, error) {
	y := frame.Gather(t.column.Values(), rows)
	if first := y[0]; t.spec.Categorical && !t.column.Ordered() {
		for i, value := range y {
			if y[i] = 0; value == first {
				y[i] = 1
			}
		}
	}
	table, err := frame.Subset(c.current, t.terms.Columns(), rows)
	if err != nil {
		return nil, err
	}
	x, err := frame.NewBuilder(table, c.plan.Categorical, c.conditional()).Trusting().Matrix(ctx, t.terms, 1)
	if err != nil {
		return nil, err
	}
	model, err := models.Fit(ctx, models.Normal, x, y, models.Options{Threads: 1})
	if err != nil {
		return nil, err
	}
	predictor, err := model.On(x)
	if err != nil {
		return nil, err
	}
	return floats.SubTo(y, y, predictor.Means(predictor.Fitted())), nil
}

// crossed numbers the combinations of some columns' values. A column with no name is left out.
func crossed(table *arrowio.Table, rows []int32, names []string) (frame.Factor, error) {
	cells := frame.Factor{Codes: make([]int32, len(rows)), Values: []float64{0}}
	for _, name := range slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" }) {
		column, err := table.Column(name)
		if err != nil {
			return cells, err
		}
		cells = frame.Cross(cells.Codes, frame.FactorOf(frame.Gather(column.Values(), rows)))
	}
	return cells, nil
}

// explained is the sum of squares of the cells' means.
func explained(values []float64, cells frame.Factor) (squares float64) {
	sums, counts := make([]float64, len(cells.Values)), make([]float64, len(cells.Values))
	for i, cell := range cells.Codes {
		sums[cell], counts[cell] = sums[cell]+values[i], counts[cell]+1
	}
	for cell, sum := range sums {
		squares += sum * sum / counts[cell]
	}
	return squares
}
