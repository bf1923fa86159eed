package diagnose

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/table/temporal"
)

// Comparison is the unweighted distribution of a variable's observed values and of its filled ones.
type Comparison struct {
	// Classes names the shares of a categorical variable. For a quantity, Edges bounds them.
	Classes        []string
	Edges          []float64
	Observed, Made Distribution
	// Scale is set if the quantity is a date or time.
	Scale temporal.Scale
}

// Distribution describes some values. Only a quantity has moments and a range.
type Distribution struct {
	Count                     int
	Shares                    []float64
	Mean, SD, Least, Greatest float64
}

// cells is some of a column's values, none of them missing.
type cells struct {
	column *arrowio.Column
	values []float64
}

// split parts a variable's cells by its flag. A table without one has no observed cell.
func split(table *arrowio.Table, name, variable string) (observed, filled cells, err error) {
	column, err := table.Column(name)
	if err != nil {
		return observed, filled, err
	}
	var flags []float64
	if table.Has(release.FlagColumn(variable)) {
		flag, err := table.Column(release.FlagColumn(variable))
		if err != nil {
			return observed, filled, err
		}
		flags = flag.Values()
	}
	observed.column, filled.column = column, column
	for row, value := range column.Values() {
		switch {
		case math.IsNaN(value - value):
		case flags == nil || flags[row] == 1:
			filled.values = append(filled.values, value)
		default:
			observed.values = append(observed.values, value)
		}
	}
	return observed, filled, nil
}

func (e *examiner) compare(v *Variable, tables []*arrowio.Table) error {
	var (
		observed cells
		made     []cells
	)
	for _, table := range tables {
		kept, filled, err := split(table, v.Name, v.Name)
		if err != nil {
			return err
		}
		observed, made = kept, append(made, filled)
	}
	v.Label = observed.column.Description()
	v.Scale = frame.ScaleOf(observed.column)
	v.Numeric = observed.column.Type() != arrowio.Category && !slices.Contains(e.source.Manifest.Categorical, v.Name)
	if v.Synthesized && e.Original != nil && e.Original.Has(v.Name) {
		var err error
		if observed, err = e.replaced(v, tables[0]); err != nil {
			return err
		}
	}
	switch {
	case len(v.Variable.Classes) > 0 && v.Variable.Classes[0].Column != "":
		return v.compareProbabilities(tables[0])
	case !v.Numeric || hasFewValues(append(made, observed)):
		v.compareClasses(observed, made)
	default:
		v.compareQuantities(observed, made)
	}
	return nil
}

// replaced returns the real values that a synthetic variable stands in for.
func (e *examiner) replaced(v *Variable, table *arrowio.Table) (cells, error) {
	column, err := frame.DatedAs(e.Original, table).Column(v.Name)
	if err != nil {
		return cells{}, err
	}
	columns := []*arrowio.Column{column.WithMissingCodes(v.Missing)}
	if flags, err := table.Column(release.FlagColumn(v.Name)); err == nil && flags.Len() == column.Len() {
		columns = append(columns, flags)
	}
	original, err := arrowio.NewTable(columns...)
	if err != nil {
		return cells{}, err
	}
	_, values, err := split(original, v.Name, v.Name)
	return values, err
}

const mostClasses = 12

func hasFewValues(all []cells) bool {
	var seen []float64
	for _, c := range all {
		for _, value := range c.values {
			if !slices.Contains(seen, value) {
				if seen = append(seen, value); len(seen) > mostClasses/2 {
					return false
				}
			}
		}
	}
	return true
}

// compareClasses goes by labels, since two tables may number their levels differently.
func (c *Comparison) compareClasses(observed cells, made []cells) {
	position, sides := map[string]float64{}, []*Distribution{&c.Observed, &c.Made}
	counts := [2]map[string]float64{{}, {}}
	for i, some := range append([]cells{observed}, made...) {
		byValue := map[float64]float64{}
		for _, value := range some.values {
			byValue[value]++
		}
		for value, count := range byValue {
			label := some.column.Label(value)
			counts[min(i, 1)][label], position[label] = counts[min(i, 1)][label]+count, value
		}
		sides[min(i, 1)].Count += len(some.values)
	}
	labels := slices.SortedFunc(maps.Keys(position), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[0][b]+counts[1][b], counts[0][a]+counts[1][a]), cmp.Compare(a, b))
	})
	c.Classes = slices.Clone(labels[:min(len(labels), mostClasses)])
	slices.SortStableFunc(c.Classes, func(a, b string) int { return cmp.Compare(position[a], position[b]) })
	for i, side := range sides {
		for _, label := range c.Classes {
			side.Shares = append(side.Shares, counts[i][label]/float64(max(side.Count, 1)))
		}
		if len(labels) > mostClasses {
			side.Shares = append(side.Shares, float64(min(side.Count, 1))-floats.Sum(side.Shares))
		}
	}
	if len(labels) > mostClasses {
		c.Classes = append(c.Classes, "(all others)")
	}
}

func (v *Variable) compareProbabilities(table *arrowio.Table) error {
	c := &v.Comparison
	for _, class := range v.Variable.Classes[:min(len(v.Variable.Classes), 2*mostClasses)] {
		observed, filled, err := split(table, class.Column, v.Name)
		if err != nil {
			return err
		}
		c.Classes, c.Observed.Count, c.Made.Count = append(c.Classes, class.Label), len(observed.values), len(filled.values)
		c.Observed.Shares = append(c.Observed.Shares, floats.Sum(observed.values)/float64(max(c.Observed.Count, 1)))
		c.Made.Shares = append(c.Made.Shares, floats.Sum(filled.values)/float64(max(c.Made.Count, 1)))
	}
	return nil
}

func (c *Comparison) compareQuantities(observed cells, made []cells) {
	var filled []float64
	for _, some := range made {
		filled = append(filled, some.values...)
	}
	c.Edges = edges(observed.column.Type() == arrowio.Integer, observed.values, filled)
	c.Observed, c.Made = histogram(observed.values, c.Edges), histogram(filled, c.Edges)
}

// edges spans all but the outer half percent of each set. The bins of whole numbers hold equally many of them.
func edges(whole bool, sets ...[]float64) []float64 {
	const bins, looked = 24, 5000
	low, high := math.Inf(1), math.Inf(-1)
	for _, values := range sets {
		var some []float64
		for i := 0; i < len(values); i += len(values)/looked + 1 {
			some = append(some, values[i])
		}
		if slices.Sort(some); len(some) > 0 {
			low, high = min(low, some[len(some)/200]), max(high, some[len(some)-1-len(some)/200])
		}
	}
	width, count := cmp.Or((high-low)/bins, 1), bins
	if whole {
		width = math.Ceil((high - low + 1) / bins)
		low, count = low-0.5, min(max(int(math.Ceil((high-low+1)/width)), 1), bins)
	}
	return floats.Span(make([]float64, count+1), low, low+float64(count)*width)
}

// histogram counts what lies beyond the edges in the outer bins.
func histogram(values, edges []float64) Distribution {
	bins := len(edges) - 1
	d := Distribution{Count: len(values), Shares: make([]float64, bins)}
	if len(values) == 0 {
		return d
	}
	d.Mean, d.SD = stat.MeanStdDev(values, nil)
	d.Least, d.Greatest = floats.Min(values), floats.Max(values)
	perUnit := float64(bins) / (edges[bins] - edges[0])
	for _, value := range values {
		bin := 0
		if at := (value - edges[0]) * perUnit; at > 0 {
			bin = int(min(at, float64(bins-1)))
		}
		d.Shares[bin] += 1 / float64(len(values))
	}
	return d
}
