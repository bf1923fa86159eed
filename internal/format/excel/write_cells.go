package excel

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

// cellMaker returns what a row's cell is to hold.
type cellMaker func(row int) newCell

// newCell is a cell to be written. One with no value is blank.
type newCell struct {
	typ   string // as the file names it; "" for a number
	style int    // its position among the workbook's
	value string
}

// newText is stored as text, and so is never run as a formula.
func newText(text string) newCell { return newCell{typ: "inlineStr", value: text} }

func newNumber(number float64, shown display) newCell {
	const mostPlain = 1e15
	notation := byte('G')
	if size := math.Abs(number); size >= 1 && size < mostPlain {
		notation = 'f'
	}
	return newCell{style: int(shown), value: strconv.FormatFloat(number, notation, -1, 64)}
}

var errNested = fault.New(fault.Unsupported, "", "Excel cannot hold nested values; write Parquet or Arrow")

func makerOf(values arrow.Array, lose func(format.Loss)) (cellMaker, error) {
	present, err := presentMaker(values, lose)
	return func(row int) newCell {
		if values.DataType().ID() == arrow.NULL || values.IsNull(row) {
			return newCell{}
		}
		return present(row)
	}, err
}

// presentMaker is for the rows that are not null.
func presentMaker(values arrow.Array, lose func(format.Loss)) (cellMaker, error) {
	id := values.DataType().ID()
	switch values := values.(type) {
	case *array.Dictionary:
		level, err := makerOf(values.Dictionary(), lose)
		return func(row int) newCell { return level(values.GetValueIndex(row)) }, err
	case *array.Boolean:
		return func(row int) newCell {
			if values.Value(row) {
				return newCell{typ: "b", value: "1"}
			}
			return newCell{typ: "b", value: "0"}
		}, nil
	}
	if scale, _ := table.ScaleOf(values.DataType()); scale.IsTime() {
		return timeMaker(values, lose), nil
	}
	switch {
	case arrow.IsNested(id):
		return nil, errNested
	case arrow.IsInteger(id), arrow.IsFloating(id), arrow.IsDecimal(id):
		return func(row int) newCell { return numberCell(values.ValueStr(row), arrow.IsFloating(id), lose) }, nil
	}
	label := arrays.Labels(values)
	return func(row int) newCell { return newText(label(row)) }, nil
}

// numberCell leaves as text an infinity, and an exact number with more than the 15 digits that Excel keeps.
func numberCell(text string, floating bool, lose func(format.Loss)) newCell {
	const mostDigits = 15
	number, err := strconv.ParseFloat(text, 64)
	digits := strings.TrimLeft(strings.Replace(text, ".", "", 1), "-0")
	switch {
	case math.IsNaN(number):
		return newCell{}
	case err != nil, math.IsInf(number, 0), !floating && len(digits) > mostDigits:
		lose(lostNumbers)
		return newText(text)
	}
	return newNumber(number, asNumber)
}

var timeDisplays = map[temporal.Kind]display{
	temporal.Date:      asDate,
	temporal.Timestamp: asTimestamp,
	temporal.TimeOfDay: asTime,
	temporal.Duration:  asDuration,
}

// timeMaker gives serial numbers, or text as in ISO 8601 for a column that they cannot hold exactly.
func timeMaker(values arrow.Array, lose func(format.Loss)) cellMaker {
	scale, perUnit := table.ScaleOf(values.DataType())
	ticks := arrays.Integers(values)
	at := func(row int) time.Time {
		if scale.Kind == temporal.Date {
			return time.UnixMilli(ticks(row) * (arrays.MillisecondsPerDay / perUnit)).UTC()
		}
		return time.Unix(ticks(row)/perUnit, ticks(row)%perUnit*(1e9/perUnit)).In(scale.Location())
	}
	var origin, least float64
	if scale.Kind == temporal.Date || scale.Kind == temporal.Timestamp {
		origin = unixSerial1900
		least = falseLeapDay + 1 // Spreadsheets disagree about earlier days.
	}
	serial := func(row int) float64 { return origin + float64(at(row).UnixMilli())/arrays.MillisecondsPerDay }
	exact := scale.Zone == nil
	for row := 0; row < values.Len() && exact; row++ {
		exact = values.IsNull(row) || at(row).Nanosecond()%1e6 == 0 && serial(row) >= least && serial(row) < lastSerial+1
	}
	if exact {
		return func(row int) newCell { return newNumber(serial(row), timeDisplays[scale.Kind]) }
	}
	lose(lostTimes)
	return func(row int) newCell {
		if scale.Kind == temporal.Duration {
			return newText(temporal.FormatDuration(at(row).Unix(), int64(at(row).Nanosecond())))
		}
		return newText(at(row).Format(scale.Layout()))
	}
}
