package table

import (
	"math"
	"time"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

// Dates is what came of reading some cells as dates or times.
type Dates struct {
	// Layout is how they are written, as package time has it.
	Layout string
	// Stray is the first cell of a few that kept the rest from being dates, and StrayRow its row.
	Stray    string
	StrayRow int

	order     temporal.Order
	values    arrow.Array // nil unless every cell was read
	ambiguous error
}

// ReadDates makes Array give dates or times, if that is what every cell is. With no order, the
// cells must show whether the day or the month is first, or Array gives an error.
func (c *Cells) ReadDates(order temporal.Order) Dates {
	c.dates = &Dates{order: order}
	if !c.StartsWithDates() {
		return *c.dates
	}
	if order != "" {
		*c.dates = c.readDates(order)
		return *c.dates
	}
	dayFirst := c.readDates(temporal.DayFirst)
	row := c.firstNeedingOrder()
	if row < 0 {
		*c.dates = dayFirst
	} else {
		*c.dates = c.chooseOrder(dayFirst, c.readDates(temporal.MonthFirst), row)
	}
	c.dates.order = ""
	return *c.dates
}

func (c *Cells) cell(row int) string { return string(c.At(row)) }

func isDate(cell string, order temporal.Order) bool {
	_, ok := temporal.Read(cell, order)
	return ok
}

// LeadingCells is how many cells that are not missing StartsWithDates looks at.
const LeadingCells = 20

// StartsWithDates is false for a column in which ReadDates will find nothing, and spares it a whole pass.
func (c *Cells) StartsWithDates() bool {
	if len(c.text) > math.MaxInt32 {
		return false
	}
	for row, seen := 0, 0; row < len(c.ends) && seen < LeadingCells; row++ {
		cell := c.cell(row)
		if cell == "" {
			continue
		}
		seen++
		if _, number := parseFloat(cell); !number && (isDate(cell, temporal.DayFirst) || isDate(cell, temporal.MonthFirst)) {
			return true
		}
	}
	return false
}

// firstNeedingOrder returns the first row that cannot be read without an order but can with one, or −1.
func (c *Cells) firstNeedingOrder() int {
	needsOrder := remembered(func(cell string) bool {
		return temporal.NeedsOrder(cell) && (isDate(cell, temporal.DayFirst) || isDate(cell, temporal.MonthFirst))
	})
	for row := range c.ends {
		if needsOrder(c.At(row)) {
			return row
		}
	}
	return -1
}

// remembered keeps a function's results for the first different cells, since a column of dates repeats a few.
func remembered[T any](of func(cell string) T) func(cell []byte) T {
	const most = 1 << 16
	results := map[string]T{}
	return func(cell []byte) T {
		result, ok := results[string(cell)]
		if !ok {
			text := string(cell)
			result = of(text)
			if len(results) < most {
				results[text] = result
			}
		}
		return result
	}
}

func (c *Cells) chooseOrder(dayFirst, monthFirst Dates, row int) Dates {
	const option fault.Option = "date_order"
	switch {
	case dayFirst.values != nil && monthFirst.values != nil:
		return Dates{ambiguous: fault.New(fault.AmbiguousFile, option,
			"row %d has %q, and no row shows whether the day or the month is first; give %s or %s, or %s to keep it as text",
			row+1, c.cell(row), fault.Set(option, "dmy"), fault.Set(option, "mdy"), fault.Set(option, "none"))}
	case dayFirst.values != nil:
		return dayFirst
	case monthFirst.values != nil, monthFirst.StrayRow > dayFirst.StrayRow, dayFirst.Stray == "":
		return monthFirst
	}
	return dayFirst
}

// readDates allows dates among timestamps, as spreadsheets write midnight, but no other mixture.
func (c *Cells) readDates(order temporal.Order) Dates {
	const datesPerStray = 4
	d := Dates{order: order}
	readings := make([]temporal.Reading, len(c.ends))
	var model temporal.Reading
	var read, strays int
	readCell := remembered(func(cell string) temporal.Reading {
		if r, ok := temporal.Read(cell, order); ok {
			return r
		}
		return temporal.Reading{Kind: temporal.None}
	})
	for row := range readings {
		cell := c.At(row)
		if len(cell) == 0 {
			continue
		}
		r := readCell(cell)
		if r.Kind == temporal.None || read > 0 && !alike(model, r) {
			if strays == 0 {
				d.Stray, d.StrayRow = string(cell), row
			}
			strays++
			continue
		}
		// Only some cells show that numbers are not padded with zeros.
		if r.Kind > model.Kind || r.Kind == model.Kind && len(r.Layout) < len(model.Layout) {
			model = r
		}
		r.Layout = ""
		readings[row] = r
		read++
	}
	if strays == 0 {
		d.values, d.Layout = arrayOfReadings(readings, model), model.Layout
	} else if read < datesPerStray*strays {
		d.Stray = ""
	}
	return d
}

func alike(a, b temporal.Reading) bool {
	return a.Zoned == b.Zoned && (a.Kind == b.Kind || max(a.Kind, b.Kind) == temporal.Timestamp)
}

// arrayOfReadings keeps an offset that all share, and otherwise the instants in UTC. It returns
// nil if no type can hold them all. A reading of no kind is a null.
func arrayOfReadings(readings []temporal.Reading, model temporal.Reading) arrow.Array {
	scale, unit, offset := temporal.Scale{Kind: model.Kind}, arrow.Microsecond, model.Offset
	for _, r := range readings {
		if r.Nanoseconds%1000 != 0 {
			unit = arrow.Nanosecond
		}
		if r.Zoned && r.Offset != model.Offset {
			offset = 0
		}
	}
	if model.Zoned {
		scale.Zone = time.UTC
	}
	if offset != 0 {
		scale.Zone = temporal.ZoneNamed(time.Unix(0, 0).In(time.FixedZone("", offset)).Format("-07:00"))
	}
	storage := TimeStorage(scale, unit)
	_, perSecond := ScaleOf(storage)
	ticks := make([]int64, len(readings))
	for row, r := range readings {
		switch {
		case scale.Kind == temporal.Date:
			ticks[row] = r.Seconds / temporal.SecondsPerDay
		case max(r.Seconds, -r.Seconds) >= math.MaxInt64/perSecond:
			return nil
		default:
			ticks[row] = r.Seconds*perSecond + r.Nanoseconds/(1e9/perSecond)
		}
	}
	valid := arrays.Bitmap(len(readings), func(row int) bool { return readings[row].Kind != temporal.None })
	return arrays.FromTicks(storage, valid, ticks)
}
