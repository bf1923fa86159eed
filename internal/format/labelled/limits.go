package labelled

import (
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// CheckTable refuses what FromTable would, as far as the declared types show where to look.
// It decodes only decimals, and columns that are likely to be refused.
func CheckTable(t *table.Table, program string) error {
	for _, e := range t.Entries() {
		declared := e.Field().Type
		if declared == nil || !arrow.IsDecimal(declared.ID()) && !arrow.IsNested(declared.ID()) {
			continue
		}
		stored, err := e.Array()
		if err == nil {
			err = checkColumn(table.ColumnOf(e.Field(), stored), program)
		}
		if err != nil {
			return t.ColumnError(e, err)
		}
	}
	return nil
}

func checkColumn(c *table.Column, program string) error {
	switch {
	case c.Lossy():
		return fault.New(fault.Unsupported, "",
			"its decimals have more than the 15 digits that %s keeps; store it as text, or leave it out", program)
	case c.Type() == table.Other:
		return fault.New(fault.Unsupported, "", "a %s file has no type for %s; leave it out", program, c.Storage())
	}
	return nil
}

// What a Variable cannot say.
const (
	lostZone      format.Loss = "time zones are left out, and the times are written in UTC"
	lostEmptyText format.Loss = "empty text becomes missing"
)

type columnLoss struct {
	loss   format.Loss
	column string
}

// ReportLoss is for a writer that shares only one of the losses of FromTable.
func (d *Dataset) ReportLoss(losses *format.Losses, loss format.Loss) {
	for _, l := range d.losses {
		if l.loss == loss {
			losses.Add(l.loss, l.column)
		}
	}
}

// ReportLosses is for a writer that takes all its values from the variables of FromTable.
func (d *Dataset) ReportLosses(losses *format.Losses) {
	for _, l := range d.losses {
		losses.Add(l.loss, l.column)
	}
}

func (d *Dataset) noteLosses(c *table.Column, stored arrow.Array) {
	lose := func(loss format.Loss) { d.losses = append(d.losses, columnLoss{loss, c.Name()}) }
	if stamp, ok := stored.DataType().(*arrow.TimestampType); ok {
		if !slices.Contains([]string{"", "UTC", "Etc/UTC", "GMT", "Z", "+00:00"}, stamp.TimeZone) {
			lose(lostZone)
		}
	}
	if hasNanoseconds(stored) {
		lose(format.LostNanoseconds)
	}
	if arrays.Text(stored) != nil && slices.Contains(c.Levels(), "") {
		lose(lostEmptyText)
	}
}

func hasNanoseconds(stored arrow.Array) bool {
	timed, ok := stored.DataType().(arrow.TemporalWithUnit)
	if !ok || timed.TimeUnit() != arrow.Nanosecond {
		return false
	}
	ticks := arrays.Integers(stored)
	for row := range stored.Len() {
		if stored.IsValid(row) && ticks(row)%1000 != 0 {
			return true
		}
	}
	return false
}
