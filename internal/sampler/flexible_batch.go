package sampler

import "math/rand/v2"

// With many donors, a draw waits for memory half a dozen times, each look-up depending on the last: the weights,
// the donor, its residual, and the value that owns the score. Taking each stage for many rows in turn lets their
// waits overlap. Untied values need one uniform number each, so they are those that single draws would give.

const batchRows = 128

// batch has a value for each of some consecutive rows. Those from next up to end have not been used.
type batch struct {
	first, next, end int
	values           [batchRows]float64
}

// nextValue is value, but gives a row that is beyond all earlier ones its value from a batch.
func (d *drawnFlexible) nextValue(i int, r *rand.Rand) float64 {
	b := d.batch
	if b == nil || i < b.next {
		return d.value(i, r)
	}
	if i >= b.end {
		b.first, b.end = i, min(i+batchRows, len(d.means))
		d.drawBatch(b.values[:b.end-i], i, r)
	}
	b.next = i + 1
	return b.values[i-b.first]
}

// drawBatch sets the values of the rows from the first on.
func (d *drawnFlexible) drawBatch(values []float64, first int, r *rand.Rand) {
	var searches [batchRows]placeSearch
	var places [batchRows]int
	for k := range values {
		searches[k] = d.near.startSearch(d.means[first+k], r)
	}
	for range interpolations {
		for k := range values {
			searches[k].interpolate(d.near.cumulative)
		}
	}
	for k := range values {
		places[k] = searches[k].finish(d.near.cumulative)
	}
	for k := range values {
		values[k] = d.standardized(d.near.order[places[k]])
	}
	for k, residual := range values {
		values[k] = d.score(first+k, residual)
	}
	d.support.ObserveEach(values)
}
