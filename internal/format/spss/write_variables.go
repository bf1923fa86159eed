package spss

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

// SPSS's limits, in bytes.
const (
	longestString        = 32767
	longestFileLabel     = 64
	longestVariableLabel = 255
	longestValueLabel    = 120
)

// The levels of measurement, by which SPSS's procedures tell categories from numbers.
const (
	nominal = iota + 1
	ordinal
	continuous
)

// The types of display format that are written.
const (
	formatA        = 1
	formatF        = 5
	formatTime     = 21
	formatDateTime = 22
	formatDuration = 25
	formatDate     = 39 // yyyy/mm/dd
)

type displayFormat struct{ kind, width, decimals int }

func (f displayFormat) packed() int { return f.kind<<16 | f.width<<8 | f.decimals }

// storedVariable is a variable as SPSS holds it. Its Values are only the labels that can be written.
type storedVariable struct {
	labelled.Variable
	width    int // of a string, or 0 for a number
	segments []segment
	display  displayFormat
	measure  int
	missing  userMissing
	// values and texts have the user-missing values in place.
	values []float64
	texts  []string
	// reasons are the labels of missing codes such as .a.
	reasons []table.ValueLabel
	lose    func(format.Loss)
}

func (s *storedVariable) realName() string { return cmp.Or(s.Notes[labelled.NameNote], s.Name) }

// segment is a variable in the file's own terms. Only a very long string has more than one.
type segment struct {
	name  string
	width int
}

func segmentsOf(width int) (segments []segment) {
	if width <= segmentWidth {
		return []segment{{width: width}}
	}
	for ; width > segmentShare; width -= segmentShare {
		segments = append(segments, segment{width: segmentWidth})
	}
	return append(segments, segment{width: width})
}

func (s *storedVariable) store(e *table.Entry) error {
	stored, err := e.Array()
	if err != nil {
		return err
	}
	s.separateReasons()
	if isFactor(s.Notes) && !labelsStayDistinct(s.Values) {
		s.spellLevels()
	}
	if s.Kind != labelled.Text {
		err = s.storeNumbers(e.Field(), stored)
	} else {
		err = s.storeTexts(stored)
	}
	s.segments = segmentsOf(s.width)
	s.clipLabels()
	return err
}

func (s *storedVariable) separateReasons() {
	all := s.Values
	s.Values = nil
	for _, l := range all {
		if letterOf(l.Value) != 0 {
			s.reasons = append(s.reasons, l)
		} else {
			s.Values = append(s.Values, l)
		}
	}
}

// labelsStayDistinct reports whether the labels differ once they are cut and lose their last blanks.
func labelsStayDistinct(labels []table.ValueLabel) bool {
	kept := map[string]bool{}
	for _, l := range labels {
		kept[string(unpadded([]byte(clipped(l.Label, longestValueLabel))))] = true
	}
	return len(kept) == len(labels)
}

// spellLevels makes text of a factor.
func (s *storedVariable) spellLevels() {
	positions, codes := s.Numbers()
	texts := make([]string, len(positions))
	for row, position := range positions {
		if !math.IsNaN(position) {
			texts[row] = s.Values[int(position)-1].Label
		}
	}
	s.lose("categories that value labels could not tell apart are written as text, without their order")
	if codes != nil {
		s.lose(lostReasons)
	}
	s.Kind = labelled.Text
	s.Texts = func() ([]string, error) { return texts, nil }
	s.Values = nil
	delete(s.Notes, typeNote)
}

func (s *storedVariable) clipLabels() {
	if len(s.Label) > longestVariableLabel {
		s.lose("variable labels are cut to 255 bytes")
		s.Label = clipped(s.Label, longestVariableLabel)
	}
	for i, l := range s.Values {
		if len(l.Label) > longestValueLabel {
			s.lose("value labels are cut to 120 bytes")
			s.Values[i].Label = clipped(l.Label, longestValueLabel)
		}
	}
}

// keepLabels leaves out the value labels that SPSS has no place for.
func (s *storedVariable) keepLabels(keep func(value string) bool) {
	count := len(s.Values)
	s.Values = slices.DeleteFunc(s.Values, func(l table.ValueLabel) bool { return !keep(l.Value) })
	if len(s.Values) < count {
		s.lose("labels of values that the variable cannot have in SPSS are left out")
	}
}

func (s *storedVariable) storeTexts(stored arrow.Array) (err error) {
	if s.texts, err = s.Texts(); err != nil {
		return err
	}
	if arrow.IsInteger(stored.DataType().ID()) {
		s.lose("integers beyond 2^53 are written as text, which keeps every digit")
	}
	s.measure = nominal
	s.width = 1
	padded := false
	for row, text := range s.texts {
		if len(text) > longestString {
			return fault.New(fault.Unsupported, "",
				"row %d has %d bytes of text, and SPSS holds %d; shorten it, or leave it out", row+1, len(text), longestString)
		}
		s.width = max(s.width, len(text))
		padded = padded || strings.HasSuffix(text, " ") || strings.HasSuffix(text, "\x00")
	}
	if padded {
		s.lose("blanks at the end of text are left out")
	}
	s.keepLabels(func(value string) bool { return len(value) <= longestString })
	for _, l := range s.Values {
		s.width = max(s.width, len(l.Value))
	}
	return nil
}

func (s *storedVariable) storeNumbers(field arrow.Field, stored arrow.Array) error {
	var codes []byte
	s.values, codes = s.Numbers()
	scale, _ := table.ScaleOf(stored.DataType())
	if scale.IsTime() {
		s.storeTimes(field, stored)
	} else if strings.HasPrefix(strings.Replace(s.StataFormat, "-", "", 1), "%t") {
		s.Notes[stataFormatNote] = s.StataFormat
		s.lose("Stata's periods are written as their numbers, such as months since 1960")
	}
	if row := slices.IndexFunc(s.values, isBeyondSPSS); row >= 0 {
		return fault.New(fault.InvalidData, "", "row %d is %v, which SPSS cannot hold; make it missing", row+1, s.values[row])
	}
	s.keepLabels(func(value string) bool {
		_, ok := numberOf(value)
		return ok && (!scale.IsTime() || s.StataFormat == "") // Stata labels a date by its own count.
	})
	s.chooseMeasure()
	if err := s.placeNumericCodes(codes); err != nil {
		return err
	}
	if !scale.IsTime() {
		s.display = numberFormat(s.values)
	}
	return nil
}

// isBeyondSPSS is true of infinities, and of the numbers that stand for SYSMIS, LO and HI.
func isBeyondSPSS(value float64) bool { return math.Abs(value) >= math.Nextafter(math.MaxFloat64, 0) }

func numberOf(text string) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && !math.IsNaN(value) && !isBeyondSPSS(value)
}

func (s *storedVariable) chooseMeasure() {
	if s.Notes[typeNote] == "boolean" && len(s.Values) == 0 {
		s.Values = slices.Clone(booleanLabels)
	}
	hasLabel := map[float64]bool{}
	for _, l := range s.Values {
		value, _ := numberOf(l.Value)
		hasLabel[value] = true
	}
	unlabelled := func(value float64) bool { return !math.IsNaN(value) && !hasLabel[value] }
	switch {
	case s.Notes[typeNote] == "ordered":
		s.measure = ordinal
	case len(s.Values) > 0 && !slices.ContainsFunc(s.values, unlabelled):
		s.measure = nominal
	default:
		s.measure = continuous
	}
}

// numberFormat shows every whole digit, and the decimals that the values need, up to four.
func numberFormat(values []float64) displayFormat {
	const mostDecimals, narrowest, widest = 4, 8, 40
	f := displayFormat{kind: formatF}
	largest := 0.0
	for _, value := range values {
		if math.IsNaN(value) {
			continue
		}
		largest = max(largest, math.Abs(value))
		for f.decimals < mostDecimals && math.Round(value*math.Pow10(f.decimals))/math.Pow10(f.decimals) != value {
			f.decimals++
		}
	}
	f.width = min(max(len(strconv.FormatFloat(-largest, 'f', f.decimals, 64)), narrowest), widest)
	return f
}

// storeTimes counts in seconds, and for a date or timestamp from SPSS's epoch.
func (s *storedVariable) storeTimes(field arrow.Field, stored arrow.Array) {
	const secondsTo1970 = secondsTo1960 + 3653*secondsPerDay
	column := table.ColumnOf(field, stored)
	perUnit, epoch := 1.0, 0.0
	switch column.Scale().Kind {
	case temporal.Date:
		perUnit, epoch = secondsPerDay, secondsTo1970
		s.display = displayFormat{kind: formatDate, width: 10}
	case temporal.Timestamp:
		epoch = secondsTo1970
		s.display = displayFormat{kind: formatDateTime, width: 20}
		s.reportRounding(column, stored)
	case temporal.TimeOfDay:
		s.display = displayFormat{kind: formatTime, width: 8}
	default:
		s.display = displayFormat{kind: formatDuration, width: 16}
	}
	if column.Type() == table.Float { // Some have a part of a second.
		s.display.decimals = 3
		s.display.width += 1 + s.display.decimals
	}
	s.values = make([]float64, column.Len())
	for row, value := range column.Values() {
		s.values[row] = value*perUnit + epoch
	}
	if epoch > 0 && slices.ContainsFunc(s.values, func(seconds float64) bool { return seconds < secondsPerDay }) {
		s.lose("dates before 15 October 1582 are kept, but SPSS cannot show them")
	}
}

func (s *storedVariable) reportRounding(column *table.Column, stored arrow.Array) {
	// A double has five decimals of the seconds since 1582 until about 2600, and fewer beyond.
	const stepsPerSecond, farSeconds = 100_000, 2e10
	_, perSecond := table.ScaleOf(stored.DataType())
	ticks := arrays.Integers(stored)
	for row, seconds := range column.Values() {
		step := max(perSecond/stepsPerSecond, 1)
		if math.Abs(seconds) > farSeconds {
			step = perSecond
		}
		if !math.IsNaN(seconds) && ticks(row)%step != 0 {
			s.lose("timestamps are rounded to about 10 microseconds")
			return
		}
	}
}
