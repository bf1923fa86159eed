package rdata

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/temporal"
)

// write saves a data.frame in version 2 of the format, which any R reads.
func write(ctx context.Context, w io.Writer, t *table.Table, options format.WriteOptions) error {
	d, err := labelled.FromTable(ctx, t, "R")
	if err != nil {
		return err
	}
	d.ReportLoss(options.Losses, format.LostNanoseconds)
	compressed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // The level is valid.
	e := encoder{bufio.NewWriterSize(compressed, 1<<16)}
	const version, firstR = 2, 0x02_03_00
	_, _ = e.WriteString("X\n")
	e.words(version, firstR, firstR, list|hasClass|hasAttributes, len(d.Variables))
	var names []string
	for _, v := range d.Variables {
		column, err := t.Column(v.Name)
		if err != nil {
			return err
		} else if err := ctx.Err(); err != nil {
			return err
		}
		out := vectorOf(column, v)
		out.noteLosses(v, options.Losses)
		noteTimeLosses(column, options.Losses)
		e.vector(out)
		names = append(names, v.Name)
	}
	rowNames := vector{kind: integerVector, numbers: []float64{math.NaN(), -float64(d.Rows)}}
	attributes := []attribute{words("names", names...), words("class", "data.frame"), {"row.names", rowNames}}
	if d.Label != "" {
		attributes = append(attributes, words("label", d.Label))
	}
	e.attributes(attributes)
	if err := e.Flush(); err != nil {
		return err
	}
	return compressed.Close()
}

// vector is a vector to be written.
type vector struct {
	kind       int
	numbers    []float64
	tags       []byte // of missing numbers, or nil
	texts      []text
	attributes []attribute
}

type attribute struct {
	name  string
	value vector
}

// words returns an attribute of strings.
func words(name string, values ...string) attribute {
	texts := make([]text, len(values))
	for i, value := range values {
		texts[i] = text{value: value, present: true}
	}
	return attribute{name, vector{kind: stringVector, texts: texts}}
}

func vectorOf(column *table.Column, v labelled.Variable) vector {
	out := vector{kind: doubleVector, numbers: column.Values()}
	_, isFactor := column.Storage().(*arrow.DictionaryType)
	switch scale := column.Scale(); {
	case scale.IsTime() && !scale.IsPeriod():
		out.attributes = timeAttributes(scale)
	case column.Type() == table.Category && isFactor:
		out = factorOf(column)
	case column.Type() == table.Category:
		out = vector{kind: stringVector}
		for _, value := range column.Values() {
			out.texts = append(out.texts, text{value: column.Label(value), present: !math.IsNaN(value)})
		}
		out.addLabels(v.Values)
	case column.Type() == table.Boolean:
		out.kind = logicalVector
	default:
		tooLarge := func(value float64) bool { return math.Abs(value) > math.MaxInt32 }
		if column.Type() == table.Integer && len(v.Values) == 0 && !slices.ContainsFunc(out.numbers, tooLarge) {
			out.kind = integerVector
		}
		out.addLabels(v.Values)
		if v.StataFormat != "" {
			out.attributes = append(out.attributes, words("format.stata", v.StataFormat))
		}
	}
	if _, tags := v.Numbers(); tags != nil && out.kind != stringVector {
		out.tags = tags
		if !isFactor && out.kind == integerVector {
			out.kind = doubleVector // Only a double has room for a tag.
		}
	}
	if v.Label != "" {
		out.attributes = append(out.attributes, words("label", v.Label))
	}
	return out
}

// noteLosses tells what the vector does not hold of its variable.
func (v *vector) noteLosses(of labelled.Variable, losses *format.Losses) {
	if v.kind != doubleVector && slices.ContainsFunc(v.tags, func(tag byte) bool { return tag != 0 }) {
		losses.Add("the reasons for missing values are left out, since R has them for numbers alone", of.Name)
	}
	if v.hasZeroByte() {
		losses.Add("zero bytes in text become spaces", of.Name)
	}
}

// hasZeroByte looks in the levels and labels too.
func (v *vector) hasZeroByte() bool {
	return slices.ContainsFunc(v.texts, func(t text) bool { return strings.Contains(t.value, "\x00") }) ||
		slices.ContainsFunc(v.attributes, func(a attribute) bool { return a.value.hasZeroByte() })
}

// noteTimeLosses tells what R's classes of dates and times do not hold of a column.
func noteTimeLosses(column *table.Column, losses *format.Losses) {
	if scale := column.Scale(); !scale.IsTime() || scale.IsPeriod() {
		return
	}
	if isOffset(column.Scale().Zone) {
		losses.Add("a zone that is an offset is left out, and the times are written in UTC", column.Name())
	}
	if len(column.ValueLabels()) > 0 {
		losses.Add(format.LostValueLabels, column.Name())
	}
}

func factorOf(column *table.Column) vector {
	codes := slices.Clone(column.Values())
	for row := range codes {
		codes[row]++
	}
	class := words("class", "factor")
	if column.Ordered() {
		class = words("class", "ordered", "factor")
	}
	return vector{kind: integerVector, numbers: codes, attributes: []attribute{words("levels", column.Levels()...), class}}
}

func timeAttributes(scale temporal.Scale) []attribute {
	switch scale.Kind {
	case temporal.Date:
		return []attribute{words("class", "Date")}
	case temporal.TimeOfDay:
		return []attribute{words("class", "hms", "difftime"), words("units", "secs")}
	case temporal.Duration:
		return []attribute{words("class", "difftime"), words("units", "secs")}
	}
	zone := "UTC"
	if scale.Zone != nil && !isOffset(scale.Zone) {
		zone = scale.Zone.String()
	}
	return []attribute{words("class", "POSIXct", "POSIXt"), words("tzone", zone)}
}

// isOffset is true of a zone such as +01:00, which R does not take.
func isOffset(zone *time.Location) bool {
	return zone != nil && strings.IndexAny(zone.String(), "+-") == 0
}

// addLabels makes doubles or strings a labelled vector of haven's.
func (v *vector) addLabels(labels []table.ValueLabel) {
	if len(labels) == 0 {
		return
	}
	values := vector{kind: v.kind}
	var names []string
	for _, label := range labels {
		number, err := strconv.ParseFloat(label.Value, 64)
		var tag byte
		if err != nil {
			number = math.NaN()
			if len(label.Value) == len(".a") {
				tag = label.Value[1]
			}
		}
		if v.kind == stringVector {
			values.texts = append(values.texts, text{value: label.Value, present: true})
		} else {
			values.numbers = append(values.numbers, number)
			values.tags = append(values.tags, tag)
		}
		names = append(names, label.Label)
	}
	values.attributes = []attribute{words("names", names...)}
	base := "double"
	if v.kind == stringVector {
		base = "character"
	}
	v.attributes = append(v.attributes, attribute{"labels", values}, words("class", "haven_labelled", "vctrs_vctr", base))
}

// encoder leaves any error to Flush.
type encoder struct{ *bufio.Writer }

func (e encoder) words(values ...int) {
	for _, value := range values {
		_, _ = e.Write(binary.BigEndian.AppendUint32(e.AvailableBuffer(), uint32(value)))
	}
}

func (e encoder) text(t text) {
	if !t.present {
		e.words(character, -1)
		return
	}
	e.words(character|inUTF8, len(t.value))
	_, _ = e.WriteString(strings.ReplaceAll(t.value, "\x00", " ")) // R's strings cannot hold a zero byte.
}

func (e encoder) vector(v vector) {
	flags := v.kind
	if len(v.attributes) > 0 {
		flags |= hasAttributes
	}
	if slices.ContainsFunc(v.attributes, func(a attribute) bool { return a.name == "class" }) {
		flags |= hasClass
	}
	e.words(flags, len(v.numbers)+len(v.texts))
	for _, t := range v.texts {
		e.text(t)
	}
	for i, value := range v.numbers {
		switch {
		case v.kind == doubleVector:
			_, _ = e.Write(binary.BigEndian.AppendUint64(e.AvailableBuffer(), v.bits(i)))
		case math.IsNaN(value):
			e.words(integerNA)
		default:
			e.words(int(value))
		}
	}
	if len(v.attributes) > 0 {
		e.attributes(v.attributes)
	}
}

// bits returns a double as R stores it.
func (v *vector) bits(i int) uint64 {
	switch {
	case !math.IsNaN(v.numbers[i]):
		return math.Float64bits(v.numbers[i])
	case v.tags == nil:
		return doubleNA
	}
	return doubleNA | uint64(v.tags[i])<<tagShift
}

func (e encoder) attributes(attributes []attribute) {
	for _, a := range attributes {
		e.words(pairList|hasTag, symbol)
		e.text(text{value: a.name, present: true})
		e.vector(a.value)
	}
	e.words(nilValue)
}
