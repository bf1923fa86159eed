package labelled

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

const millisecondsTo1970 = daysTo1970 * arrays.MillisecondsPerDay

// timesOf returns a variable's dates or times. It returns nil for any other variable, and for one
// that has a value which the type cannot hold, so that it stays the numbers that it is.
func timesOf(v Variable, values []float64) arrow.Array {
	const mostDays = 1e9
	const mostMilliseconds = 9e15 // An int64 holds little more, in microseconds.
	microseconds := func(kind temporal.Kind, values []float64, perValue float64, epoch int64) arrow.Array {
		if slices.ContainsFunc(values, func(value float64) bool { return math.Abs(value)*perValue > 1000*mostMilliseconds }) {
			return nil
		}
		ticks := arrays.Pack(values, func(value float64) int64 {
			whole, fraction := math.Modf(value) // Their product could round.
			return int64(whole)*int64(perValue) + int64(math.Round(fraction*perValue)) - epoch
		})
		storage := table.TimeStorage(temporal.Scale{Kind: kind}, arrow.Microsecond)
		return arrays.Fixed(storage, len(values), arrays.Present(values), ticks)
	}
	beyondDay := func(value float64) bool { return value < 0 || value >= arrays.MillisecondsPerDay }
	switch note := v.Notes[typeNote]; {
	case v.Kind == Date && wholeUpTo(values, mostDays):
		days := arrays.Pack(values, func(days float64) int32 { return int32(days - daysTo1970) })
		return arrays.Fixed(arrow.FixedWidthTypes.Date32, len(values), arrays.Present(values), days)
	case (v.Kind == Clock || v.Kind == Time && note == "time") && !slices.ContainsFunc(values, beyondDay):
		return microseconds(temporal.TimeOfDay, values, 1000, 0)
	case v.Kind == Clock:
		return microseconds(temporal.Duration, values, 1000, 0)
	case v.Kind == Time:
		return microseconds(temporal.Timestamp, values, 1000, 1000*millisecondsTo1970)
	case v.Kind == LeapTime:
		if plain, ok := withoutLeapSeconds(values); ok {
			return microseconds(temporal.Timestamp, plain, 1000, 1000*millisecondsTo1970)
		}
	case note == "duration":
		return microseconds(temporal.Duration, values, 1e6, 0)
	}
	return nil
}

// setTimes gives the variable the kind of an array of dates or times, and returns its numbers.
// A duration becomes plain seconds, since Stata has no format for one.
func (v *Variable) setTimes(stored arrow.Array) []float64 {
	scale, perUnit := table.ScaleOf(stored.DataType())
	ticks := arrays.Integers(stored)
	counted := func(perStoredUnit, epoch int64) []float64 {
		return arrays.Floats(stored, func(i int) float64 {
			whole := ticks(i)/perUnit*perStoredUnit + epoch
			return float64(whole) + float64(ticks(i)%perUnit*perStoredUnit)/float64(perUnit)
		})
	}
	switch scale.Kind {
	case temporal.Date:
		v.Kind = Date
		return arrays.Floats(stored, func(i int) float64 { return float64(ticks(i)/perUnit + daysTo1970) })
	case temporal.Duration:
		v.Notes[typeNote] = "duration"
		return counted(1, 0)
	case temporal.TimeOfDay:
		v.Kind, v.StataFormat = Time, "%tcHH:MM:SS"
		v.Notes[typeNote] = "time"
		return counted(1000, 0)
	default:
		v.Kind = Time
		if CountsLeapSeconds(v.StataFormat) {
			return withLeapSeconds(counted(1000, millisecondsTo1970))
		}
		return counted(1000, millisecondsTo1970)
	}
}

// CountsLeapSeconds reports whether a display format of Stata's is %tC.
func CountsLeapSeconds(stataFormat string) bool {
	return strings.HasPrefix(stataFormat, "%tC") || strings.HasPrefix(stataFormat, "%-tC")
}

// afterLeaps has, in order and as a Time, the midnight that followed each leap second.
var afterLeaps = func() (midnights []float64) {
	for month, years := range map[time.Month][]int{
		time.January: {1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017},
		time.July:    {1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015},
	} {
		for _, year := range years {
			midnight := time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
			midnights = append(midnights, float64(midnight.UnixMilli()+millisecondsTo1970))
		}
	}
	slices.Sort(midnights)
	return midnights
}()

// withoutLeapSeconds fails on a time within a leap second, which no timestamp can hold.
func withoutLeapSeconds(times []float64) ([]float64, bool) {
	plain := slices.Clone(times)
	for row := range plain {
		for _, midnight := range afterLeaps {
			if plain[row] >= midnight+1000 {
				plain[row] -= 1000
			} else if plain[row] >= midnight {
				return nil, false
			}
		}
	}
	return plain, true
}

// withLeapSeconds works in place.
func withLeapSeconds(times []float64) []float64 {
	for row, plain := range times {
		for _, midnight := range afterLeaps {
			if plain >= midnight {
				times[row] += 1000
			}
		}
	}
	return times
}
