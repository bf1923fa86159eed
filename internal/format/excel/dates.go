package excel

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/mi/mi/internal/table/arrays"
	"github.com/mi/mi/internal/table/temporal"
)

// display is what a cell's format makes of its number. Nothing else marks a date, which is a serial number of days.
type display int

const (
	asNumber display = iota
	asDate
	asTimestamp
	asTime
	asDuration
)

// Serial numbers of 1970-01-01, and of the 29 February that Excel gives to 1900.
const (
	unixSerial1900 = 25569
	unixSerial1904 = 24107
	falseLeapDay   = 60
	lastSerial     = 2958465 // 9999-12-31
)

func (w *workbook) readStyles(part string) error {
	type numberFormat struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []numberFormat `xml:"numFmts>numFmt"`
		Cells  []numberFormat `xml:"cellXfs>xf"`
	}
	if err := w.decode(part, &styles); err != nil {
		return err
	}
	custom := map[int]display{}
	for _, f := range styles.Custom {
		custom[f.ID] = displayOf(f.Code)
	}
	for _, style := range styles.Cells {
		shown, found := custom[style.ID]
		if !found {
			shown = builtInDisplay(style.ID)
		}
		w.displays = append(w.displays, shown)
	}
	return nil
}

// builtInDisplay follows section 18.8.30. Those from 27 to 36 and 50 to 58 are East Asian, and from 71 Thai.
func builtInDisplay(id int) display {
	within := func(low, high int) bool { return low <= id && id <= high }
	switch {
	case id == 22, id == 77:
		return asTimestamp
	case id == 46, id == 79:
		return asDuration
	case within(18, 21), within(32, 33), within(45, 47), within(75, 80):
		return asTime
	case within(14, 17), within(27, 36), within(50, 58), within(71, 81):
		return asDate
	}
	return asNumber
}

var (
	literals = regexp.MustCompile(`"[^"]*"|[\\_*].`)
	elapsed  = regexp.MustCompile(`\[(h+|m+|s+)\]`)
	notTimes = regexp.MustCompile(`\[[^\]]*\]|general|standard|am/pm`) // with colours, conditions and locales
)

// displayOf reads a format code (section 18.8.31), in which m is a month unless there are hours or seconds.
func displayOf(code string) display {
	code = literals.ReplaceAllString(strings.ToLower(code), "")
	if elapsed.MatchString(code) {
		return asDuration
	}
	code, _, _ = strings.Cut(notTimes.ReplaceAllString(code, ""), ";")
	date := strings.ContainsAny(code, "yd")
	clock := strings.ContainsAny(code, "hs")
	switch {
	case strings.Contains(code, "#"), strings.Contains(code, "0") && !clock:
		return asNumber // Its letters are a unit.
	case date && clock:
		return asTimestamp
	case clock:
		return asTime
	case date, strings.Contains(code, "m"):
		return asDate
	}
	return asNumber
}

// spellSerial writes a serial number as in ISO 8601, to Excel's precision of a millisecond.
// One that is no date becomes a word, so that it is not mistaken for a date or a number.
func spellSerial(serial float64, shown display, epoch1904 bool) string {
	const clock = "15:04:05.999"
	const perDay = arrays.MillisecondsPerDay
	if math.Abs(serial) >= lastSerial+1 {
		return noDate(serial)
	}
	milliseconds := int64(math.Round(serial * perDay))
	origin := int64(unixSerial1900)
	switch {
	case shown == asDuration:
		span := time.UnixMilli(milliseconds)
		return temporal.FormatDuration(span.Unix(), int64(span.Nanosecond()))
	case shown == asTime && milliseconds >= 0 && milliseconds < perDay:
		return time.UnixMilli(milliseconds).UTC().Format(clock)
	case epoch1904:
		origin = unixSerial1904
	case milliseconds < perDay, milliseconds/perDay == falseLeapDay:
		return noDate(serial)
	case milliseconds/perDay < falseLeapDay:
		origin--
	}
	moment := time.UnixMilli(milliseconds - origin*perDay).UTC()
	if shown == asDate && milliseconds%perDay == 0 {
		return moment.Format(time.DateOnly)
	}
	return moment.Format(time.DateOnly + " " + clock)
}

func noDate(serial float64) string { return fmt.Sprintf("day %v", serial) }
