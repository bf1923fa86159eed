package excel

import (
	"context"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/xuri/excelize/v2"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

// cellMaker returns a row's value in a type that excelize takes, or nil if it is missing.
// A string is stored as text, and so is never run as a formula.
type cellMaker func(row int) any

var errNested = fault.New(fault.Unsupported, "", "Excel cannot hold nested values; write Parquet or Arrow")

func checkSize(t *table.Table) error {
	if t.Rows() >= mostRows || len(t.Entries()) > mostColumns {
		return fault.New(fault.Unsupported, "",
			"a sheet holds %d rows of data and %d columns, and the table has %d and %d; write Parquet or CSV",
			mostRows-1, mostColumns, t.Rows(), len(t.Entries()))
	}
	return nil
}

func write(ctx context.Context, w io.Writer, t *table.Table, options format.WriteOptions) error {
	if err := checkSize(t); err != nil {
		return err
	}
	columns, err := t.Arrays(ctx)
	if err != nil {
		return err
	}
	noteLostLabels(t, columns, options.Losses)
	book := excelize.NewFile()
	defer func() { _ = book.Close() }()
	makers := make([]cellMaker, len(columns))
	for i, values := range columns {
		lose := func(loss format.Loss) { options.Losses.Add(loss, t.Entries()[i].Field().Name) }
		if makers[i], err = makerOf(book, values, lose); err != nil {
			return t.ColumnError(t.Entries()[i], err)
		}
	}
	stream, err := book.NewStreamWriter(book.GetSheetName(0))
	if err != nil {
		return err
	}
	if err := writeRows(ctx, stream, t, makers, options.Losses); err != nil {
		return err
	}
	return book.Write(w)
}

func writeRows(
	ctx context.Context, stream *excelize.StreamWriter, t *table.Table, makers []cellMaker, losses *format.Losses,
) error {
	const width = 19 // A date that does not fit is shown as ####.
	if err := stream.SetColWidth(1, max(len(makers), 1), width); err != nil {
		return err
	}
	record := make([]any, len(makers))
	for row := range t.Rows() + 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i, entry := range t.Entries() {
			if row == 0 {
				record[i] = entry.Field().Name
			} else {
				record[i] = makers[i](row - 1)
			}
			if text, ok := record[i].(string); ok && !fitsCell(text) {
				return t.ColumnError(entry, fault.New(fault.Unsupported, "",
					"the text for cell %s has over %d characters, or one that Excel does not allow; write Parquet or CSV",
					cellName(i+1, row+1), longestText))
			}
		}
		if len(record) > 0 && !slices.ContainsFunc(record, func(value any) bool { return value != nil && value != "" }) {
			record[0] = "NA" // Readers skip a blank row.
			losses.Add(lostBlankRow, t.Entries()[0].Field().Name)
		}
		if err := stream.SetRow(cellName(1, row+1), record); err != nil {
			return err
		}
	}
	return stream.Flush()
}

// fitsCell is false for text that excelize would cut short or alter.
func fitsCell(text string) bool {
	forbidden := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff }
	return utf8.ValidString(text) && !strings.ContainsFunc(text, forbidden) &&
		(len(text) <= longestText || len(utf16.Encode([]rune(text))) <= longestText)
}

func makerOf(book *excelize.File, values arrow.Array, lose func(format.Loss)) (cellMaker, error) {
	present, err := presentMaker(book, values, lose)
	return func(row int) any {
		if values.DataType().ID() == arrow.NULL || values.IsNull(row) {
			return nil
		}
		return present(row)
	}, err
}

// presentMaker is for the rows that are not null.
func presentMaker(book *excelize.File, values arrow.Array, lose func(format.Loss)) (cellMaker, error) {
	id := values.DataType().ID()
	switch values := values.(type) {
	case *array.Dictionary:
		level, err := makerOf(book, values.Dictionary(), lose)
		return func(row int) any { return level(values.GetValueIndex(row)) }, err
	case *array.Boolean:
		return func(row int) any { return values.Value(row) }, nil
	}
	if scale, _ := table.ScaleOf(values.DataType()); scale.IsTime() {
		return timeMaker(book, values, lose)
	}
	switch {
	case arrow.IsNested(id):
		return nil, errNested
	case arrow.IsInteger(id), arrow.IsFloating(id), arrow.IsDecimal(id):
		return func(row int) any { return numberCell(values.ValueStr(row), arrow.IsFloating(id), lose) }, nil
	}
	label := arrays.Labels(values)
	return func(row int) any { return label(row) }, nil
}

// numberCell leaves as text an infinity, and an exact number with more than the 15 digits that Excel keeps.
func numberCell(text string, floating bool, lose func(format.Loss)) any {
	const mostDigits = 15
	number, err := strconv.ParseFloat(text, 64)
	digits := strings.TrimLeft(strings.Replace(text, ".", "", 1), "-0")
	switch {
	case math.IsNaN(number):
		return nil
	case err != nil, math.IsInf(number, 0), !floating && len(digits) > mostDigits:
		lose(lostNumbers)
		return text
	}
	return number
}

var formatCodes = map[temporal.Kind]string{
	temporal.Date:      "yyyy-mm-dd",
	temporal.Timestamp: "yyyy-mm-dd hh:mm:ss",
	temporal.TimeOfDay: "hh:mm:ss",
	temporal.Duration:  "[h]:mm:ss",
}

// timeMaker gives serial numbers, or text as in ISO 8601 for a column that they cannot hold exactly.
func timeMaker(book *excelize.File, values arrow.Array, lose func(format.Loss)) (cellMaker, error) {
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
		code := formatCodes[scale.Kind]
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &code})
		return func(row int) any { return excelize.Cell{StyleID: style, Value: serial(row)} }, err
	}
	lose(lostTimes)
	if scale.Kind == temporal.Duration {
		return func(row int) any { return temporal.FormatDuration(at(row).Unix(), int64(at(row).Nanosecond())) }, nil
	}
	return func(row int) any { return at(row).Format(scale.Layout()) }, nil
}
