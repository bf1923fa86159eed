package rdata

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// partsOf returns a data frame's columns. Those that are not one value to a row are left out, with a warning.
func partsOf(frame *object) (table.Parts, error) {
	names := frame.names()
	if len(names) > table.MostColumns {
		return table.Parts{}, table.ErrTooManyColumns
	} else if len(names) != len(frame.items) {
		return table.Parts{}, table.Damaged(errors.New("its data frame does not have a name for each column"))
	}
	whole := labelled.Dataset{Label: frame.firstString("label"), Rows: rowsOf(frame)}
	parts := whole.Parts("")
	var withoutReasons []string
	for j, column := range frame.items {
		if what := unreadable(column); what != "" {
			parts.Warnings = append(parts.Warnings,
				fmt.Sprintf("column %q is %s, and was left out; to use it, make plain columns of it in R", names[j], what))
			continue
		}
		if column.length != parts.Rows {
			return parts, table.Damaged(
				fmt.Errorf("column %q has %d values for %d rows", names[j], column.length, parts.Rows))
		}
		entries := entriesOf(names[j], column)
		if other := slices.Index(names, table.CodesColumn(names[j])); len(entries) > 1 && other >= 0 {
			entries = entries[:1]
			if !spellsReasons(frame.items[other], column) {
				withoutReasons = append(withoutReasons, names[j])
			}
		}
		parts.Entries = append(parts.Entries, entries...)
	}
	parts.Warnings = append(parts.Warnings, labelled.ReasonsLeftOut(withoutReasons)...)
	if len(parts.Entries) == 0 {
		return parts, errors.New("its data frame has no column of numbers, factors or text; check what was saved")
	}
	return parts, nil
}

// spellsReasons reports whether a column of text has all the reasons for another's missing values.
func spellsReasons(text, column *object) bool {
	if text.texts == nil || text.length != column.length {
		return false
	}
	variables := []labelled.Variable{variableOf("y", column), variableOf(table.CodesColumn("y"), text)}
	both := labelled.Dataset{Rows: column.length, Variables: variables}
	return both.Parts("").Warnings == nil
}

// rowsOf counts the row names, which R abbreviates to NA and ±n if they are 1 to n.
func rowsOf(frame *object) int {
	names := frame.attribute("row.names")
	switch {
	case names.kind == nilValue && len(frame.items) > 0:
		return frame.items[0].length
	case names.kind == integerVector && names.length == 2 && math.IsNaN(names.numbers()[0]):
		return int(math.Abs(names.numbers()[1]))
	}
	return names.length
}

// unreadable says what a column is, if it cannot be read.
func unreadable(column *object) string {
	dimensions := column.attribute("dim").numbers()
	switch {
	case column.kind == alternative:
		return "of the ALTREP class " + column.name
	case column.inherits("POSIXlt"):
		return "of the class POSIXlt"
	case column.kind == list:
		return "a list"
	case column.floats == nil && column.texts == nil:
		return "neither real numbers nor text"
	case len(dimensions) > 1 && dimensions[0] != float64(column.length): // scale gives a matrix of one column.
		return "a matrix"
	case column.inherits("Period"): // Its numbers are only the seconds.
		return "of the class Period"
	}
	return ""
}

// entriesOf returns a column's entry, and then that of its missing codes if it has any.
func entriesOf(name string, column *object) []*table.Entry {
	var read func(*object) (arrow.Array, error)
	var codes []*table.Entry
	switch {
	case column.texts != nil:
	case column.inherits("factor"):
		read = factorArray
	case column.kind == logicalVector:
		read = logicalArray
	case column.inherits("integer64") && column.kind == doubleVector:
		read = func(column *object) (arrow.Array, error) { return integer64Array(column), nil } //nolint:unparam // As the others read.
	case slices.ContainsFunc([]string{"Date", "POSIXct", "difftime", "ITime"}, column.inherits):
		read = timeArray
		codes = labelledEntries(name, column)[1:]
	}
	if read == nil {
		return labelledEntries(name, column)
	}
	field := arrow.Field{Name: name, Nullable: true}
	if label := column.firstString("label"); label != "" {
		field.Metadata = arrow.MetadataFrom(map[string]string{table.LabelKey: label})
	}
	entry := table.NewEntry(field, func() (arrow.Array, error) { return read(column) })
	return append([]*table.Entry{entry}, codes...)
}

func labelledEntries(name string, column *object) []*table.Entry {
	alone := labelled.Dataset{Rows: column.length, Variables: []labelled.Variable{variableOf(name, column)}}
	return alone.Parts("").Entries
}

// factorArray takes a level that is NA, as addNA makes, for missing.
func factorArray(column *object) (arrow.Array, error) {
	stored := column.attribute("levels")
	if stored.texts == nil {
		return nil, table.Damaged(errors.New("it is a factor whose levels are not text"))
	}
	var levels table.LevelSet
	positions := make([]float64, stored.length)
	for i, level := range stored.texts() {
		positions[i] = math.NaN()
		if level.present {
			positions[i] = float64(levels.Add(level.value))
		}
	}
	values := column.numbers()
	for row, code := range values {
		if math.IsNaN(code) {
			continue
		} else if code < 1 || code > float64(len(positions)) {
			return nil, table.Damaged(fmt.Errorf("row %d has the code %v, which is no level of the factor", row+1, code))
		}
		values[row] = positions[int(code)-1]
	}
	return table.Categories("", values, levels.Levels(), column.inherits("ordered")).Array()
}

func logicalArray(column *object) (arrow.Array, error) {
	values := column.numbers()
	for row, value := range values {
		values[row] = min(math.Abs(value), 1) // NaN stays NaN.
	}
	return table.Booleans("", values).Array()
}

// integer64Array reads the class of the package bit64, which keeps integers in the bits of doubles.
func integer64Array(column *object) arrow.Array {
	values := make([]int64, column.length)
	for row, bits := range column.numbers() {
		values[row] = int64(math.Float64bits(bits))
	}
	valid := arrays.Bitmap(len(values), func(row int) bool { return values[row] != math.MinInt64 })
	return arrays.Fixed(arrow.PrimitiveTypes.Int64, len(values), valid, arrow.Int64Traits.CastToBytes(values))
}

const secondsPerDay = 24 * 60 * 60

var secondsIn = map[string]float64{
	"secs": 1, "mins": 60, "hours": 60 * 60, "days": secondsPerDay, "weeks": 7 * secondsPerDay,
}

// timeArray reads days or seconds since 1970, or a length of time.
func timeArray(column *object) (arrow.Array, error) {
	values := column.numbers()
	outsideDay := func(seconds float64) bool { return seconds < 0 || seconds >= secondsPerDay }
	switch {
	case column.inherits("Date"):
		for row, days := range values {
			values[row] = math.Floor(days) // As R prints it.
		}
		return ticksArray(arrow.FixedWidthTypes.Date32, values, 1, math.MaxInt32)
	case column.inherits("POSIXct"):
		zone := cmp.Or(column.firstString("tzone"), "UTC")
		return microseconds(&arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: zone}, values)
	case column.inherits("difftime"):
		units := column.firstString("units")
		if secondsIn[units] == 0 {
			return nil, fmt.Errorf("it is a difftime in the unknown units %q; in R, make it numeric", units)
		}
		for row := range values {
			values[row] *= secondsIn[units]
		}
	}
	if (column.inherits("hms") || column.inherits("ITime")) && !slices.ContainsFunc(values, outsideDay) {
		return microseconds(arrow.FixedWidthTypes.Time64us, values)
	}
	return microseconds(arrow.FixedWidthTypes.Duration_us, values)
}

func microseconds(storage arrow.DataType, seconds []float64) (arrow.Array, error) {
	const mostSeconds = 9e12 // An int64 holds no more microseconds.
	return ticksArray(storage, seconds, 1e6, mostSeconds)
}

func ticksArray(storage arrow.DataType, values []float64, ticksPerUnit, most float64) (arrow.Array, error) {
	ticks := make([]int64, len(values))
	for row, value := range values {
		if math.Abs(value) > most {
			return nil, fmt.Errorf("row %d has %v, which is no date or time; in R, make it NA", row+1, value)
		} else if !math.IsNaN(value) {
			whole, fraction := math.Modf(value) // Their product could round.
			ticks[row] = int64(whole)*int64(ticksPerUnit) + int64(math.Round(fraction*ticksPerUnit))
		}
	}
	return arrays.FromTicks(storage, arrays.Present(values), ticks), nil
}
