package table

import (
	"math"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

// timing is what a column of dates or times has besides its values.
type timing struct {
	scale temporal.Scale
	// ticks are the stored integers. A float64 cannot hold a timestamp's nanoseconds, so a row
	// whose value has not changed is written from here.
	ticks      []int64
	resolution func() temporal.Rounder
}

func newTiming(scale temporal.Scale, ticks []int64, values []float64) timing {
	return timing{scale, ticks, sync.OnceValue(func() temporal.Rounder { return scale.EvidentResolution(values) })}
}

// Scale says how the column counts time, if it does.
func (c *Column) Scale() temporal.Scale { return c.time.scale }

// Times returns a column of dates or times, with no resolution but that of its kind.
func Times(name string, scale temporal.Scale, values []float64) *Column {
	c := newColumn(name, Integer, TimeStorage(scale, arrow.Microsecond), values)
	c.time = timing{scale: scale, resolution: func() temporal.Rounder { return scale.Round }}
	if scale.InSeconds() {
		c.typ = Float
	} else if scale.IsPeriod() {
		c.field.Metadata = arrow.MetadataFrom(map[string]string{StataFormatKey: "%t" + scale.Letter()})
	}
	return c
}

// TimeStorage returns the Arrow type for a scale. The unit is the microsecond or the nanosecond.
func TimeStorage(scale temporal.Scale, unit arrow.TimeUnit) arrow.DataType {
	switch {
	case scale.Kind == temporal.Date:
		return arrow.FixedWidthTypes.Date32
	case scale.Kind == temporal.TimeOfDay:
		return &arrow.Time64Type{Unit: unit}
	case scale.Kind == temporal.Duration:
		return &arrow.DurationType{Unit: unit}
	case scale.IsPeriod():
		return arrow.PrimitiveTypes.Int64
	case scale.Zone == nil:
		return &arrow.TimestampType{Unit: unit}
	}
	return &arrow.TimestampType{Unit: unit, TimeZone: scale.Zone.String()}
}

// ScaleOf returns the scale of an Arrow type, and the number of its stored integers to the scale's unit.
func ScaleOf(storage arrow.DataType) (scale temporal.Scale, ticksPerUnit int64) {
	switch t := storage.(type) {
	case *arrow.Date32Type:
		return temporal.Scale{Kind: temporal.Date}, 1
	case *arrow.Date64Type:
		return temporal.Scale{Kind: temporal.Date}, arrays.MillisecondsPerDay
	case *arrow.TimestampType:
		scale = temporal.Scale{Kind: temporal.Timestamp, Zone: temporal.ZoneNamed(t.TimeZone)}
	case *arrow.Time32Type, *arrow.Time64Type:
		scale.Kind = temporal.TimeOfDay
	case *arrow.DurationType:
		scale.Kind = temporal.Duration
	default:
		return scale, 0
	}
	return scale, int64(time.Second / storage.(arrow.TemporalWithUnit).TimeUnit().Multiplier())
}

var periodFormat = regexp.MustCompile(`^%-?t([wmqh])`)

// periodOf returns the scale of whole numbers that Stata displays as weeks, months and so on.
func periodOf(field arrow.Field) temporal.Scale {
	format, _ := field.Metadata.GetValue(StataFormatKey)
	if match := periodFormat.FindStringSubmatch(format); match != nil {
		return temporal.Scale{Kind: temporal.PeriodOf(match[1])}
	}
	return temporal.Scale{}
}

// storesTime is false for Stata's periods, which are stored as the integers that they are.
func (c *Column) storesTime() bool { return c.time.scale.IsTime() && !c.time.scale.IsPeriod() }

// setTimes leaves the type Float only if some value has a fraction of a second.
func (c *Column) setTimes(a arrow.Array, scale temporal.Scale, ticksPerUnit int64) {
	stored := arrays.Integers(a)
	ticks := make([]int64, a.Len())
	c.typ = Integer
	c.values = arrays.Floats(a, func(i int) float64 {
		ticks[i] = stored(i)
		if scale.InSeconds() && ticks[i]%ticksPerUnit != 0 {
			c.typ = Float
		}
		return valueOfTicks(scale, ticks[i], ticksPerUnit)
	})
	c.time = newTiming(scale, ticks, c.values)
}

func valueOfTicks(scale temporal.Scale, ticks, perUnit int64) float64 {
	if !scale.InSeconds() {
		return math.Floor(float64(ticks) / float64(perUnit))
	}
	return temporal.Seconds(ticks/perUnit, ticks%perUnit*(1e9/perUnit))
}

// timeRange keeps a date within the years 1 to 9999, which every format can spell, and within its type.
func (c *Column) timeRange() (low, high float64) {
	const firstDay, lastDay = -719162, 2932896
	scale, ticksPerUnit := ScaleOf(c.storage)
	most := float64(min(math.MaxInt64/ticksPerUnit, arrays.LargestExactInteger) - 2*temporal.SecondsPerDay)
	switch scale.Kind {
	case temporal.Date:
		return firstDay, lastDay
	case temporal.Timestamp:
		return max(firstDay*temporal.SecondsPerDay, -most), min(lastDay*temporal.SecondsPerDay, most)
	case temporal.TimeOfDay:
		return 0, temporal.SecondsPerDay - max(1/float64(ticksPerUnit), 1e-6)
	default:
		return -most, most
	}
}

// timeArray is Array for a column that stores dates or times.
func (c *Column) timeArray() (arrow.Array, error) {
	scale, perUnit := ScaleOf(c.storage)
	low, high := c.timeRange()
	ticks := make([]int64, len(c.values))
	sameRows := len(c.time.ticks) == len(ticks)
	for row, value := range c.values {
		switch {
		case math.IsNaN(value):
		case sameRows && valueOfTicks(scale, c.time.ticks[row], perUnit) == value:
			ticks[row] = c.time.ticks[row]
		case value < low || value > high || !scale.InSeconds() && value != math.Trunc(value):
			return nil, fault.New(fault.InvalidData, "", "row %d: its type, %s, cannot hold %v %s; correct what gave that",
				row+1, c.storage, value, scale.Counts())
		default:
			whole, nanoseconds := temporal.Split(value)
			ticks[row] = whole*perUnit + int64(math.Round(float64(nanoseconds)*float64(perUnit)/1e9))
		}
	}
	return arrays.FromTicks(c.storage, arrays.Present(c.values), ticks), nil
}

// filledFrom returns the timing of a column whose nulls take another's values.
func (t timing) filledFrom(c, other *Column) timing {
	if len(t.ticks) != c.Len() || len(other.time.ticks) != c.Len() || !arrow.TypeEqual(c.storage, other.storage) {
		return t
	}
	t.ticks = slices.Clone(t.ticks)
	for row, value := range other.values {
		if !math.IsNaN(value) {
			t.ticks[row] = other.time.ticks[row]
		}
	}
	return t
}

// withoutTimes is WithMissingCodes for dates and times. A code is a value as a person would type it,
// or as a text file spells it. A number never matches a date, though it may be the same count of days.
func (c *Column) withoutTimes(codes []string) *Column {
	var coded []float64
	for _, code := range codes {
		if value, ok := c.time.scale.Parse(code); ok {
			coded = append(coded, value)
		} else if value, ok := parseFloat(code); ok && c.time.scale.TakesNumbers() {
			coded = append(coded, value)
		}
	}
	spelled := func(int) bool { return false }
	if c.cells != nil {
		text := c.cells.Text()
		spelled = func(row int) bool { return slices.Contains(codes, text.Value(row)) }
	}
	without := c.WithValues(slices.Clone(c.values))
	for row, value := range c.values {
		if slices.Contains(coded, value) || spelled(row) {
			without.values[row] = math.NaN()
		}
	}
	without.time = newTiming(c.time.scale, c.time.ticks, without.values) // A code need not be on the grid.
	return without
}
