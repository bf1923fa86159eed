package csv

import (
	"context"
	"slices"
	"time"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

// readDates finds the columns of dates and times, and warns of any that a few cells have spoiled.
func (f *textFile) readDates(ctx context.Context, order string) ([]string, error) {
	warnings := make([][]string, len(f.columns))
	err := parallel.For(ctx, 0, len(f.columns), func(_, i int) error {
		warnings[i] = format.ReadDates(f.name(i), &f.columns[i], order)
		return nil
	})
	return slices.Concat(warnings...), err
}

// timePrinter prints an array of dates or times exactly, or is nil for any other. It uses the
// layout that they were read in, unless that would lose something.
func timePrinter(values arrow.Array, layout string) func(int) string {
	scale, perUnit := table.ScaleOf(values.DataType())
	if !scale.IsTime() {
		return nil
	}
	ticks := arrays.Integers(values)
	at := func(i int) time.Time {
		if scale.Kind == temporal.Date {
			return time.UnixMilli(ticks(i) * (arrays.MillisecondsPerDay / perUnit)).UTC()
		}
		return time.Unix(ticks(i)/perUnit, ticks(i)%perUnit*(1e9/perUnit)).In(scale.Location())
	}
	if scale.Kind == temporal.Duration {
		return func(i int) string { return temporal.FormatDuration(at(i).Unix(), int64(at(i).Nanosecond())) }
	}
	for i := 0; i < values.Len() && layout != ""; i++ {
		if values.IsValid(i) && !spells(layout, at(i), scale) {
			layout = ""
		}
	}
	if layout == "" {
		layout = scale.Layout()
	}
	return func(i int) string { return at(i).Format(layout) }
}

// spells reports whether a time can be had back from its text in a layout.
func spells(layout string, t time.Time, scale temporal.Scale) bool {
	back, err := time.Parse(layout, t.Format(layout))
	if scale.Kind == temporal.TimeOfDay {
		back = back.AddDate(1970, 0, 0) // It was in the year 0.
	}
	return err == nil && back.Equal(t)
}
