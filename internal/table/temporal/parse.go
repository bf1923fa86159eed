package temporal

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Order says which comes first in a date such as 01/02/2020.
type Order string

// The orders. With none, such a date is not read.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
)

// Reading is a date, time or duration as it was written.
type Reading struct {
	Kind Kind
	// Seconds are counted as for a Timestamp, even in a Date.
	Seconds, Nanoseconds int64
	// Offset is in seconds east of UTC, if Zoned.
	Offset int
	Zoned  bool
	// Layout prints others in the same way, as nearly as package time can.
	Layout string
}

// Years have four digits, since a century cannot be told from two.
var (
	yearFirst = regexp.MustCompile(`^(\d{4})([-/.])(\d\d?)([-/.])(\d\d?)`)
	yearLast  = regexp.MustCompile(`^(\d\d?)([-/.])(\d\d?)([-/.])(\d{4})`)
	dayName   = regexp.MustCompile(`^(\d\d?)([- ]?)([A-Za-z]{3,9})([- ]?)(\d{4})`)
	nameDay   = regexp.MustCompile(`^([A-Za-z]{3,9})( )(\d\d?)(,? )(\d{4})`)

	clock    = regexp.MustCompile(`^(\d\d?):(\d\d)(?::(\d\d)(?:([.,])(\d{1,9}))?)?( ?[AP]M| ?[ap]m)?( ?)(Z|UTC|[-+][\d:]+)?$`)
	offset   = regexp.MustCompile(`^([-+])([01]\d)(?::?([0-5]\d))?$`)
	duration = regexp.MustCompile(`^(-?)P(?:(\d{1,9})D)?T(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,12})(?:\.(\d{1,9}))?S)?$`)
	period   = regexp.MustCompile(`^(\d{4})-?([wmqhWMQH]?)(\d\d?)$`)
)

// number is for digits that a pattern has matched. No digits are zero.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func nanosecondsOf(fraction string) int64 { return int64(number((fraction + "000000000")[:9])) }

// Read reads a date with or without a time and an offset, a time alone, or an ISO 8601 duration.
func Read(text string, order Order) (Reading, bool) {
	const shortest, longest = len("PT1S"), 60
	if len(text) < shortest || len(text) > longest {
		return Reading{}, false
	}
	if strings.HasPrefix(strings.TrimPrefix(text, "-"), "P") {
		return readDuration(text)
	}
	date, rest, ok := readDate(text, order)
	switch {
	case !ok:
		r, ok := readClock(text)
		const ratio = len("1:10") // Or minutes and seconds.
		return r, ok && !r.Zoned && len(text) > ratio
	case rest == "":
		return date, true
	case !strings.ContainsAny(rest[:1], "T :"): // SAS has the colon.
		return Reading{}, false
	}
	r, ok := readClock(rest[1:])
	r.Kind = Timestamp
	r.Seconds += date.Seconds - int64(r.Offset)
	r.Layout = date.Layout + rest[:1] + r.Layout
	return r, ok
}

// readDate reads the start of the text.
func readDate(text string, order Order) (r Reading, rest string, ok bool) {
	match, roles := dateFields(text, order)
	if match == nil {
		return r, "", false
	}
	var year, month, day int
	for i, role := range roles {
		field := match[1+2*i]
		switch role {
		case 'y':
			year = number(field)
			r.Layout += "2006"
		case 'd':
			day = number(field)
			r.Layout += "02"[2-len(field):]
		default:
			var layout string
			month, layout = readMonth(field)
			r.Layout += layout
		}
		if i < 2 {
			r.Layout += match[2+2*i]
		}
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	r.Kind, r.Seconds = Date, t.Unix()
	return r, text[len(match[0]):], year > 0 && int(t.Month()) == month && t.Day() == day
}

// dateFields returns a match of three fields with the marks between them, and a letter for each field.
func dateFields(text string, order Order) (match []string, roles string) {
	if match = yearFirst.FindStringSubmatch(text); match != nil && match[2] == match[4] {
		return match, "ymd"
	}
	if match = yearLast.FindStringSubmatch(text); match != nil && match[2] == match[4] && order != "" {
		return match, string(order)
	}
	if match = dayName.FindStringSubmatch(text); match != nil {
		return match, "dmy"
	}
	return nameDay.FindStringSubmatch(text), "mdy"
}

// readMonth reads a number or an English name. Anything else is month 0.
func readMonth(field string) (month int, layout string) {
	if len(field) <= 2 {
		return number(field), "01"[2-len(field):]
	}
	for m := time.January; m <= time.December; m++ {
		if strings.EqualFold(field, m.String()[:3]) {
			return int(m), "Jan"
		} else if strings.EqualFold(field, m.String()) {
			return int(m), "January"
		}
	}
	return 0, ""
}

func readClock(text string) (r Reading, ok bool) {
	match := clock.FindStringSubmatch(text)
	if match == nil {
		return r, false
	}
	hour, minute, second := number(match[1]), number(match[2]), number(match[3])
	mark, fraction, half, gap, zone := match[4], match[5], match[6], match[7], match[8]
	ok = hour < 24 && minute < 60 && second < 60
	r.Layout = "15:04"
	if half != "" {
		ok = ok && hour >= 1 && hour <= 12
		hour %= 12
		if strings.ContainsAny(half, "Pp") {
			hour += 12
		}
		r.Layout = "03:04"[2-len(match[1]):]
	}
	if match[3] != "" {
		r.Layout += ":05" + mark + strings.Repeat("0", len(fraction))
	}
	r.Layout += strings.NewReplacer("A", "P", "a", "p").Replace(half) + gap + zoneLayout(zone)
	if zone != "" {
		r.Offset, r.Zoned = parseOffset(zone)
		ok = ok && r.Zoned
	}
	r.Kind = TimeOfDay
	r.Seconds, r.Nanoseconds = int64(3600*hour+60*minute+second), nanosecondsOf(fraction)
	return r, ok
}

func parseOffset(text string) (seconds int, ok bool) {
	match := offset.FindStringSubmatch(text)
	if match == nil {
		return 0, text == "Z" || text == "UTC"
	}
	seconds = 3600*number(match[2]) + 60*number(match[3])
	if match[1] == "-" {
		seconds = -seconds
	}
	return seconds, true
}

func zoneLayout(zone string) string {
	switch {
	case zone == "":
		return ""
	case zone == "Z":
		return "Z07:00"
	case zone == "UTC":
		return "MST"
	case len(zone) == len("-07"):
		return "-07"
	case strings.Contains(zone, ":"):
		return "-07:00"
	}
	return "-0700"
}

// readDuration takes no months or years, which have no fixed length.
func readDuration(text string) (Reading, bool) {
	match := duration.FindStringSubmatch(text)
	if match == nil || match[3]+match[4]+match[5] == "" {
		return Reading{}, false
	}
	r := Reading{Kind: Duration, Nanoseconds: nanosecondsOf(match[6])}
	for i, seconds := range []int64{SecondsPerDay, 3600, 60, 1} {
		r.Seconds += seconds * int64(number(match[2+i]))
	}
	if match[1] == "-" {
		r.Seconds, r.Nanoseconds = -r.Seconds, -r.Nanoseconds
	}
	return r, true
}

// Parse reads a value that a person typed for a column on this scale. A timestamp may be a date,
// for its midnight, and with no offset it is in the column's zone. A period may be its first day.
func (s Scale) Parse(text string) (float64, bool) {
	if match := period.FindStringSubmatch(text); match != nil && s.IsPeriod() {
		letter := cmp.Or(strings.ToLower(match[2]), kinds[Month].letter)
		perYear, n := kinds[s.Kind].perYear, number(match[3])
		return float64((number(match[1])-periodEpoch)*perYear + n - 1), letter == s.Letter() && n >= 1 && n <= perYear
	}
	r, ok := Read(text, "")
	switch {
	case !ok:
		return 0, false
	case r.Zoned:
		return Seconds(r.Seconds, r.Nanoseconds), s.Zone != nil
	case r.Kind != Date && r.Kind != Timestamp || !s.OnCalendar():
		return Seconds(r.Seconds, r.Nanoseconds), r.Kind == s.Kind
	}
	written := time.Unix(r.Seconds, r.Nanoseconds).UTC()
	value := s.containing(written)
	return value, s.Kind == Timestamp || s.Start(value).Equal(written)
}

// NeedsOrder reports whether the text starts as 01/02/2020 does.
func NeedsOrder(text string) bool { return yearLast.MatchString(text) }
