package target

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/table"
)

// Flag marks the cells that were filled to give these values or, if values is nil, all that
// may be. In a new column those are the cells that rest on imputed ones.
func (t *Target) Flag(values []float64) (column table.Deferred, count int) {
	filled := t.Open
	if values != nil || t.Created {
		filled = slices.DeleteFunc(slices.Clone(filled), func(row int32) bool {
			return values != nil && math.IsNaN(values[row]) || t.Created && !t.IsUnknown(row)
		})
	}
	length, copied := t.Column.Len(), t.Copied()
	return frame.Deferred(arrowio.Booleans(release.FlagColumn(t.Name), nil), func() []float64 {
		flags := make([]float64, length)
		for _, rows := range [][]int32{filled, copied} {
			for _, row := range rows {
				flags[row] = 1
			}
		}
		return flags
	}), len(filled) + len(copied)
}

// ExtendWithFlags adds to a table the flag of every cell that some targets may fill.
func ExtendWithFlags(t *arrowio.Table, targets ...*Target) (*arrowio.Table, error) {
	flags := make([]table.Deferred, len(targets))
	for i, target := range targets {
		if err := requireNew(t, release.FlagColumn(target.Name)); err != nil {
			return nil, err
		}
		flags[i], _ = target.Flag(nil)
	}
	return frame.WithDeferred(t, flags...)
}
