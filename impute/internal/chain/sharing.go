package chain

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
)

// clusterDrawer draws one value for all of a cluster's rows.
type clusterDrawer struct {
	drawer
	sharing *target.Sharing
	values  []float64
	// first has the position in rows of each cluster's first, and next that of the one after each; −1 ends them.
	first, next []int32
}

// fillShared gives each cluster one value, which meets the bounds and demands of all its rows.
func fillShared(table *arrowio.Table, m *model.Model, d drawer, values []float64) error {
	c := clusterDrawer{drawer: d, sharing: m.Sharing, values: values, next: make([]int32, len(d.rows))}
	c.first = slices.Repeat([]int32{-1}, len(m.Sharing.Values))
	for i, row := range slices.Backward(d.rows) {
		cluster := m.Sharing.Codes[row]
		c.next[i], c.first[cluster] = c.first[cluster], int32(i)
	}
	for cluster, first := range c.first {
		if first >= 0 && !c.draw(int32(cluster)) {
			return target.DataError(table, "row %d: no value of %q can be drawn that suits every row of its %q; check their bounds",
				d.rows[first]+1, m.Name, m.Sharing.Name())
		}
	}
	if m.Demands == nil {
		return nil
	}
	failing, err := redrawForDemands(table, m.Demands, d.rows, func(i int) error {
		c.draw(m.Sharing.Codes[d.rows[i]]) // If it fails, the last value stands.
		return nil
	})
	failing = slices.DeleteFunc(failing, func(row int32) bool { return !math.IsNaN(m.Sharing.Given[m.Sharing.Codes[row]]) })
	if err != nil || len(failing) == 0 {
		return err
	}
	if err := moveToNearest(table, m.Demands, d.bounds, failing, fallbacks(m, values), values); err != nil {
		return err
	}
	for _, row := range failing {
		c.set(m.Sharing.Codes[row], values[row])
	}
	return nil
}

// draw reports whether the cluster has a value. One that was given is still to be copied if the universe floats.
func (c *clusterDrawer) draw(cluster int32) bool {
	value, ok := c.sharing.Given[cluster], true
	if math.IsNaN(value) {
		lower, upper := math.Inf(-1), math.Inf(1)
		for i := c.first[cluster]; i >= 0; i = c.next[i] {
			least, greatest := c.bounds.At(c.rows[i])
			lower, upper = max(lower, least), min(upper, greatest)
		}
		if lower > upper {
			return false
		}
		value, ok = c.drawWithin(int(c.first[cluster]), lower, upper)
	}
	if ok {
		c.set(cluster, value)
	}
	return ok
}

func (c *clusterDrawer) set(cluster int32, value float64) {
	for i := c.first[cluster]; i >= 0; i = c.next[i] {
		c.values[c.rows[i]] = value
	}
}
