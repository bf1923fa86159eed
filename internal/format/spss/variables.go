package spss

import (
	"math"
	"slices"
	"strconv"

	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// converter describes the file's variables as package labelled has them. It gathers its warnings
// while the file is opened; the functions that decode a column later change nothing.
type converter struct {
	*cases
	decoder  decoder
	warnings []string
}

func (c *converter) warn(warning string) {
	if warning != "" && !slices.Contains(c.warnings, warning) {
		c.warnings = append(c.warnings, warning)
	}
}

func (c *converter) text(field []byte) string {
	decoded, warning := c.decoder.decode(unpadded(field))
	c.warn(warning)
	return decoded
}

func (c *converter) convert(v *variable) labelled.Variable {
	out := labelled.Variable{Name: c.text(v.name), Label: c.text(v.label), Notes: v.notes}
	out.StataFormat = v.notes[stataFormatNote]
	for _, l := range v.labels {
		out.Values = append(out.Values, table.ValueLabel{Value: c.valueOf(v, l.value), Label: c.text(l.label)})
	}
	if !labelsFitType(out.Notes, out.Values) {
		delete(out.Notes, typeNote)
	}
	out.Codes = func() []byte { return nil }
	if v.width > 0 {
		c.convertString(v, &out)
	} else {
		c.convertNumber(v, &out)
	}
	return out
}

// valueOf spells a value that the dictionary mentions.
func (c *converter) valueOf(v *variable, stored []byte) string {
	if v.width > 0 {
		return c.text(stored[:min(len(stored), v.width)])
	}
	return spell(floatOf(c.order, stored))
}

func spell(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func (c *converter) convertString(v *variable, out *labelled.Variable) {
	if !c.isASCII(v) {
		for _, field := range c.strings(v) {
			c.text(field) // For its warning.
		}
	}
	var missing []string
	for _, stored := range v.missing {
		missing = append(missing, c.valueOf(v, stored))
	}
	var codes []byte
	if len(missing) > 0 {
		codes = labelled.CodesOf(c.texts(v), missing)
	}
	out.Kind = labelled.Text
	out.Texts = func() ([]string, error) { return labelled.Blank(c.texts(v), codes, ""), nil }
	if codes != nil {
		out.Codes = func() []byte { return codes }
		out.Values = append(out.Values, labelled.ReasonLabels(missing, out.Values)...)
	}
}

// texts decodes each answer once, as far as the first few thousand, since most are repeated.
func (c *converter) texts(v *variable) []string {
	const mostRemembered = 1 << 12
	texts := make([]string, c.rows)
	remembered := map[string]string{}
	for row, field := range c.strings(v) {
		decoded, known := remembered[string(field)]
		if !known {
			decoded, _ = c.decoder.decode(field)
			if len(remembered) < mostRemembered {
				remembered[string(field)] = decoded
			}
		}
		texts[row] = decoded
	}
	return texts
}

func (c *converter) convertNumber(v *variable, out *labelled.Variable) {
	stored := func() []float64 { return c.numbers(v) }
	if v.hasRange || len(v.missing) > 0 {
		stored = c.withUserMissing(v, out)
	}
	kind := kindOf(v.formatType)
	if kind == labelled.Clock && out.Notes[typeNote] == "duration" {
		kind = labelled.Double // Plain seconds, which the note makes a duration however short.
	}
	if kind != labelled.Double {
		kind = c.kindThatHolds(kind, stored(), out.Name)
	}
	out.Kind = kind
	codes := out.Codes
	out.Numbers = func() ([]float64, []byte) { return fromSeconds(kind, stored()), codes() }
}

// kindThatHolds returns the kind that a format calls for, or another if that cannot hold the values.
func (c *converter) kindThatHolds(kind labelled.Kind, seconds []float64, name string) labelled.Kind {
	const mostSeconds = 9e11 // Within what package labelled takes for a time.
	switch {
	case slices.ContainsFunc(seconds, func(value float64) bool { return math.Abs(value) > mostSeconds }):
		c.warn(name + " has a date or time beyond 28,000 years, so it is left as SPSS's count of seconds")
		return labelled.Double
	case kind == labelled.Date && slices.ContainsFunc(seconds, hasTimeOfDay):
		return labelled.Time // A format only hides the time.
	}
	return kind
}

// kindOf tells dates and times by the type of their print format.
func kindOf(formatType int) labelled.Kind {
	switch formatType {
	case 20, 23, 24, 28, 29, 30, 38, 39: // DATE, ADATE, JDATE, MOYR, QYR, WKYR, EDATE, SDATE
		return labelled.Date
	case 22, 41: // DATETIME, YMDHMS
		return labelled.Time
	case 21, 25, 40: // TIME, DTIME, MTIME
		return labelled.Clock
	}
	return labelled.Double
}

// SPSS counts seconds from 14 October 1582.
const (
	secondsPerDay = 86_400
	secondsTo1960 = 137_775 * secondsPerDay
)

func hasTimeOfDay(seconds float64) bool { return math.Abs(math.Mod(seconds, secondsPerDay)) > 0 }

// fromSeconds puts values in the units of their kind, in place.
func fromSeconds(kind labelled.Kind, values []float64) []float64 {
	if kind == labelled.Double {
		return values
	}
	for row, seconds := range values {
		switch kind {
		case labelled.Date:
			values[row] = (seconds - secondsTo1960) / secondsPerDay
		case labelled.Time:
			// So far from its epoch a double has five decimals, and the sixth is noise.
			values[row] = math.Round((seconds-secondsTo1960)*1e5) / 100
		default:
			values[row] = seconds * 1000
		}
	}
	return values
}
