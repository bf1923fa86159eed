package frame

import (
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
)

// clusterMean is the one term of a model that reads other rows than its own. cluster_mean(x, g) is the
// mean of x among the rows that share g, or that share all of several such columns.
const clusterMean = "cluster_mean"

// ClusterMean returns that term.
func ClusterMean(x *formula.Expr, cluster []string) *formula.Expr {
	term := &formula.Expr{Kind: formula.Call, Word: clusterMean, Args: []*formula.Expr{x}}
	for _, name := range cluster {
		term.Args = append(term.Args, formula.Name(name))
	}
	return term
}

// ReadsOtherRows reports whether a model's variable depends on more rows than its own.
func ReadsOtherRows(variable *formula.Expr) bool { return variable.Is(formula.Call, clusterMean) }

// Clusters numbers the combinations of some columns' values. A row in which any is missing has −1.
func Clusters(table *arrowio.Table, columns []string) (Factor, error) {
	values := make([][]float64, len(columns))
	for i, name := range columns {
		v, err := Eval(table, formula.Name(name))
		if err != nil {
			return Factor{}, err
		}
		values[i] = v.Values
	}
	if len(values) == 2 {
		if nesting, ok := NestWhole(values[0], values[1]); ok {
			return nesting.Factor, nil
		}
	}
	var clusters Factor
	for i, column := range values {
		if inner := FactorOf(column); i == 0 {
			clusters = inner
		} else {
			clusters = Cross(clusters.Codes, inner)
		}
	}
	return clusters, nil
}

// clusterCache keeps the clusters of a builder and its forks, whose tables agree on them.
type clusterCache struct {
	mutex sync.Mutex
	known map[string]Factor
}

func (c *clusterCache) of(table *arrowio.Table, columns []string) (Factor, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	key := strings.Join(columns, "\x00")
	if clusters, known := c.known[key]; known {
		return clusters, nil
	}
	clusters, err := Clusters(table, columns)
	if err != nil {
		return clusters, err
	}
	if c.known == nil {
		c.known = map[string]Factor{}
	}
	c.known[key] = clusters
	return clusters, nil
}

// eval evaluates a model's variable.
func (b *Builder) eval(e *formula.Expr) (Vector, error) {
	if IsHazard(e) {
		return cumulativeHazard(b.table, e)
	}
	if !ReadsOtherRows(e) {
		return EvalPredictor(b.table, e)
	}
	isNoColumn := func(arg *formula.Expr) bool { return arg.Kind != formula.Column }
	if len(e.Args) < 2 || slices.ContainsFunc(e.Args[1:], isNoColumn) {
		return Vector{}, e.Errorf("%s() takes a variable and then the columns of its clusters, as in %[1]s(x, school)", clusterMean)
	}
	x, err := Eval(b.table, e.Args[0])
	if err != nil {
		return Vector{}, err
	}
	if x.Kind == Categories {
		return Vector{}, e.Args[0].Errorf("categories have no mean; take the share of one, as in %s(%s == \"a\", ...)", clusterMean, e.Args[0])
	}
	clusters, err := b.clusters.of(b.table, (&formula.Expr{Kind: formula.Call, Args: e.Args[1:]}).Columns())
	if err != nil {
		return Vector{}, err
	}
	return Vector{Values: clusters.Means(x.Values)}, nil
}

// Means gives each row the mean of the values that its cluster has, or NaN if it has none.
func (f Factor) Means(values []float64) []float64 {
	sums, counts := make([]float64, len(f.Values)), make([]float64, len(f.Values))
	for row, code := range f.Codes {
		if code >= 0 && !math.IsNaN(values[row]) {
			sums[code] += values[row]
			counts[code]++
		}
	}
	means := make([]float64, len(values))
	for row, code := range f.Codes {
		means[row] = math.NaN()
		if code >= 0 {
			means[row] = sums[code] / counts[code]
		}
	}
	return means
}
