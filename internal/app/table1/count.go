package table1

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kind"
)

// counter sums unweighted counts over a release's files. Like the estimates, it passes over rows with no weight.
type counter struct {
	manifest  *release.Manifest
	variables []Variable
	by        []string
	where     *formula.Expr // nil for every row
	weights   string

	files  float64
	groups map[string]*groupCount // matched by their values, since an imputed group can be absent from a file
}

type groupCount struct {
	by        analysis.Domain
	key       estimator.Key
	rows      float64
	variables []variableCount
}

type variableCount struct {
	known, imputed float64
	classes        map[string]float64
}

func newCounter(m *release.Manifest, variables []Variable, request Request, weights string) (c *counter, err error) {
	c = &counter{manifest: m, variables: variables, by: request.By, weights: weights, groups: map[string]*groupCount{}}
	if strings.TrimSpace(request.Where) != "" {
		c.where, err = formula.Parse(request.Where)
	}
	return c, err
}

func (c *counter) addAll(ctx context.Context, src source, codes frame.MissingCodes) error {
	for number := 1; number <= c.manifest.Tables(); number++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		table, err := src.open(ctx, number)
		if err != nil {
			return err
		}
		table = codes.Apply(table)
		err = c.add(table, nil)
		if err == nil && len(c.by) > 0 {
			err = c.add(table, c.by)
		}
		_ = table.Close() // It was only read.
		if err != nil {
			return err
		}
		c.files++
	}
	return nil
}

func (c *counter) add(table *arrowio.Table, by []string) error {
	groupOf, err := c.groupsOfRows(table, by)
	if err != nil {
		return err
	}
	for _, g := range groupOf {
		if g != nil {
			g.rows++
		}
	}
	for i := range c.variables {
		if err := c.addVariable(table, i, groupOf); err != nil {
			return err
		}
	}
	return nil
}

// groupsOfRows has nil for a row that is in none, or has no weight.
func (c *counter) groupsOfRows(table *arrowio.Table, by []string) ([]*groupCount, error) {
	domains, err := estimator.NewDomains(table, by, c.where)
	if err != nil {
		return nil, err
	}
	var weights []float64
	if c.weights != "" {
		if weights, err = frame.EvalNumbers(table, formula.Name(c.weights)); err != nil {
			return nil, err
		}
	}
	groups := make([]*groupCount, len(domains.Keys))
	groupOf := make([]*groupCount, table.Rows())
	for row, d := range domains.Rows().Of {
		if d < 0 || weights != nil && !(weights[row] > 0) {
			continue
		}
		if groups[d] == nil {
			groups[d] = c.group(domains.Keys[d])
		}
		groupOf[row] = groups[d]
	}
	return groupOf, nil
}

func (c *counter) group(key estimator.Key) *groupCount {
	var by analysis.Domain
	for i, level := range key {
		by = append(by, analysis.Group{Column: c.by[i], Value: level.Label})
	}
	name := fmt.Sprintf("%q", []analysis.Group(by))
	if c.groups[name] == nil {
		g := &groupCount{by: by, key: key}
		for range c.variables {
			g.variables = append(g.variables, variableCount{classes: map[string]float64{}})
		}
		c.groups[name] = g
	}
	return c.groups[name]
}

func (c *counter) addVariable(table *arrowio.Table, i int, groupOf []*groupCount) error {
	v := c.variables[i]
	flags, err := c.flagsOf(table, v.Name)
	if err != nil {
		return err
	}
	vector, err := frame.Eval(table, formula.Name(v.Name))
	if err != nil {
		return err
	}
	onMeans := filledWithMeans(c.manifest, v.Name)
	for row, g := range groupOf {
		filled := flags != nil && flags[row] == 1
		// On conditional means, a filled class has probabilities but may have no value.
		if g == nil || math.IsNaN(vector.Values[row]) && (onMeans == nil || !filled) {
			continue
		}
		g.variables[i].known++
		if filled {
			g.variables[i].imputed++
		}
	}
	if !v.Classes {
		return nil
	}
	classes, err := classShares(table, vector, onMeans)
	for class, shares := range classes {
		for row, g := range groupOf {
			if g != nil && shares[row] > 0 {
				g.variables[i].classes[class] += shares[row]
			}
		}
	}
	return err
}

// flagsOf marks a variable's filled cells, or is nil if it has none.
func (c *counter) flagsOf(table *arrowio.Table, name string) ([]float64, error) {
	traits := kind.Of(c.manifest.Kind)
	if traits.NewUnits {
		return slices.Repeat([]float64{1}, table.Rows()), nil
	}
	if !traits.IsRelease() || !table.Has(release.FlagColumn(name)) {
		return nil, nil
	}
	column, err := table.Column(release.FlagColumn(name))
	if err != nil {
		return nil, err
	}
	return column.Values(), nil
}

// classShares returns each row's indicator of each class or, on conditional means, its probability.
func classShares(table *arrowio.Table, vector frame.Vector, onMeans *release.Variable) (map[string][]float64, error) {
	if onMeans != nil && len(onMeans.Classes) > 1 {
		return classProbabilities(table, vector, onMeans.Classes)
	}
	shares := map[string][]float64{}
	for _, class := range frame.FactorOf(vector.Values).Values {
		indicator := make([]float64, len(vector.Values))
		for row, value := range vector.Values {
			if value == class {
				indicator[row] = 1
			}
		}
		shares[vector.TermLabel(class)] = indicator
	}
	return shares, nil
}

func classProbabilities(table *arrowio.Table, vector frame.Vector, classes []release.Class) (map[string][]float64, error) {
	shares := map[string][]float64{}
	for k, class := range classes {
		label := class.Label
		if label == "true" && class.Value != nil || label == "false" && class.Value != nil {
			label = strings.ToUpper(label) // As a term spells it.
		}
		if class.Column != "" {
			column, err := table.Column(class.Column)
			if err != nil {
				return nil, err
			}
			shares[label] = column.Values()
			continue
		}
		// Two numeric classes need no columns, since the mean lies between them in the ratio of their probabilities.
		own, other := *class.Value, *classes[1-k].Value
		for _, mean := range vector.Values {
			shares[label] = append(shares[label], (mean-other)/(own-other))
		}
	}
	return shares, nil
}

// sorted has the whole sample first.
func (c *counter) sorted() []*groupCount {
	return slices.SortedFunc(maps.Values(c.groups), func(a, b *groupCount) int {
		return slices.CompareFunc(a.key, b.key, func(x, y estimator.Level) int {
			if x.Label == y.Label {
				return 0
			}
			return cmp.Or(cmp.Compare(x.Rank, y.Rank), cmp.Compare(x.Label, y.Label))
		})
	})
}

func sumRows(groups []*groupCount) (rows float64) {
	for _, g := range groups {
		rows += g.rows
	}
	return rows
}

func ungroupedWarning(rows float64) release.Warning {
	return release.Warning{Code: "dropped-rows", Message: fmt.Sprintf(
		"%.0f row(s) have no group, and are only in the overall column; impute the grouping variable to place them", rows)}
}
