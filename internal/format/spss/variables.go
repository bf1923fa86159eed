package spss

import (
	"math"
	"slices"
	"strconv"
	"strings"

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
		c.warnOfTexts(v)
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

// mostRemembered is how many different answers are decoded only once, since most are repeated.
const mostRemembered = 1 << 12

func (c *converter) warnOfTexts(v *variable) {
	seen := map[string]bool{}
	for _, field := range c.strings(v) {
		if c.decoder.leavesAlone(field) || seen[string(field)] {
			continue
		}
		c.text(field)
		if len(seen) < mostRemembered {
			seen[string(field)] = true
		}
	}
}

func (c *converter) texts(v *variable) []string {
	texts := make([]string, c.rows)
	remembered := map[string]string{}
	var shared strings.Builder // It spares an allocation for each row.
	for row, field := range c.strings(v) {
		if c.decoder.leavesAlone(field) {
			if shared.Cap()-shared.Len() < len(field) {
				shared.Reset()
				shared.Grow(max(len(field), min(bufferSize, len(field)*(c.rows-row))))
			}
			shared.Write(field)
			texts[row] = shared.String()[shared.Len()-len(field):]
			continue
		}
		text, known := remembered[string(field)]
		if !known {
			text, _ = c.decoder.decode(field)
			if len(remembered) < mostRemembered {
				remembered[string(field)] = text
			}
		}
		texts[row] = text
	}
	return texts
}

func (c *converter) convertNumber(v *variable, out *labelled.Variable) {
	letterFor := c.userMissingLetters(v, out)
	out.Values = withoutAddedLabels(out.Notes, out.Values)
	kind := kindOf(v.formatType)
	if kind == labelled.Clock && out.Notes[typeNote] == "duration" {
		kind = labelled.Double // Plain seconds, which the note makes a duration however short.
	}
	if kind != labelled.Double {
		kind = c.kindThatHolds(kind, v, letterFor)
	}
	out.Kind = kind
	codes := out.Codes
	valueOf := func(stored float64) float64 {
		if letterFor(stored) != 0 {
			return math.NaN()
		}
		return fromSeconds(kind, stored)
	}
	if kind == labelled.Double && codes() == nil {
		valueOf = func(stored float64) float64 { return stored }
	}
	out.Numbers = func() ([]float64, []byte) { return decodeRows(c.cases, v, valueOf), codes() }
}

// kindThatHolds returns the kind that a format calls for, or another if that cannot hold the values.
func (c *converter) kindThatHolds(kind labelled.Kind, v *variable, letterFor func(float64) byte) labelled.Kind {
	const mostSeconds = 8.9e12 // Within what package labelled takes for a time.
	for seconds := range c.occurring(v) {
		switch {
		case math.IsNaN(seconds) || letterFor(seconds) != 0:
		case math.Abs(seconds) > mostSeconds:
			c.warn(c.text(v.name) + " has a date or time beyond 280,000 years, so it is left as SPSS's count of seconds")
			return labelled.Double
		case kind == labelled.Date && hasTimeOfDay(seconds):
			kind = labelled.Time // A format only hides the time.
		}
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

func hasTimeOfDay(seconds float64) bool {
	return seconds != math.Trunc(seconds) || int64(seconds)%secondsPerDay != 0
}

// fromSeconds puts a value in the units of its kind.
func fromSeconds(kind labelled.Kind, seconds float64) float64 {
	switch kind {
	case labelled.Date:
		return (seconds - secondsTo1960) / secondsPerDay
	case labelled.Time:
		// So far from its epoch a double has five decimals, and the sixth is noise.
		return math.Round((seconds-secondsTo1960)*1e5) / 100
	case labelled.Clock:
		return seconds * 1000
	}
	return seconds
}
