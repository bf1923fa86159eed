package table

import (
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/table/arrays"
)

// longDecimals are stored decimals, some with more digits than a float64 keeps, and their values as float64.
type longDecimals struct {
	exact  arrow.Array
	values []float64
}

func (c *Column) setDecimals(a arrow.Array) {
	unscaled := arrays.Unscaled(a)
	unit := math.Pow10(int(a.DataType().(arrow.DecimalType).GetScale()))
	long := false
	c.values = arrays.Floats(a, func(i int) float64 {
		value, _ := unscaled(i).Float64()
		long = long || math.Abs(value) >= arrays.LargestExactDecimal
		return value / unit
	})
	if long {
		c.decimals = []longDecimals{{a, c.values}}
	}
}

// decimalArray is Array for a column that has long decimals. A row that has not changed keeps all
// its digits, and a value that came from another row, as a donor's does, has that row's.
func (c *Column) decimalArray() (arrow.Array, error) {
	var (
		parts  []arrow.Array
		known  []float64 // the values of the parts, end to end
		starts []int     // of the parts that have this column's rows
	)
	for _, d := range c.decimals {
		if len(d.values) == c.Len() {
			starts = append(starts, len(known))
		}
		parts = append(parts, d.exact)
		known = append(known, d.values...)
	}
	donors := map[float64]int{}
	for i, value := range known {
		if !math.IsNaN(value) {
			donors[value] = i
		}
	}
	sources := make([]int32, c.Len())
	fresh := slices.Clone(c.values)
	for row, value := range c.values {
		source, met := donors[value]
		if own := slices.IndexFunc(starts, func(start int) bool { return known[start+row] == value }); own >= 0 {
			source = starts[own] + row
		}
		if met {
			fresh[row] = math.NaN()
		} else {
			source = len(known) + row
		}
		sources[row] = int32(source)
	}
	drawn, err := arrays.FromNumbers(c.storage, fresh)
	if err != nil {
		return nil, err
	}
	all, err := arrays.Concatenate(c.storage, append(parts, drawn))
	if err != nil {
		return nil, err
	}
	return arrays.Take(all, sources)
}
