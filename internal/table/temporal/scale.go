// Package temporal says how dates, times and durations are counted, read and printed.
//
// A count's unit follows from its kind alone, never from the data, so that counts from different
// files, row groups and imputations can be compared.
package temporal

import (
	"math"
	"time"
)

// Kind is what a count stands for.
type Kind uint8

// The kinds. The last four are Stata's periods, which it counts from the start of 1960.
const (
	None      Kind = iota
	Date           // days since 1970-01-01
	Timestamp      // seconds since the start of that day: in UTC, if there is a zone
	TimeOfDay      // seconds since midnight
	Duration       // seconds
	Week           // 52 to a year, the last of them longer
	Month
	Quarter
	HalfYear
)

// SecondsPerDay leaves out leap seconds, as Arrow does.
const SecondsPerDay = 24 * 60 * 60

const periodEpoch = 1960

// kinds has, for a period, the number in a year and Stata's letter for it.
var kinds = [...]struct {
	name, unit, origin, example string
	perYear                     int
	letter                      string
}{
	None:      {},
	Date:      {name: "date", unit: "days", origin: "1970-01-01", example: "2020-01-31"},
	Timestamp: {name: "timestamp", unit: "seconds", origin: "1970-01-01", example: "2020-01-31 13:30:00"},
	TimeOfDay: {name: "time", unit: "seconds", origin: "midnight", example: "13:30:00"},
	Duration:  {name: "duration", unit: "seconds", example: "PT1H30M"},
	Week:      {"week", "weeks", "1960w1", "2020w5", 52, "w"},
	Month:     {"month", "months", "1960m1", "2020m1", 12, "m"},
	Quarter:   {"quarter", "quarters", "1960q1", "2020q1", 4, "q"},
	HalfYear:  {"half-year", "half-years", "1960h1", "2020h1", 2, "h"},
}

// PeriodOf returns the kind of period that Stata has a letter for, or None.
func PeriodOf(letter string) Kind {
	for kind := Week; kind <= HalfYear; kind++ {
		if kinds[kind].letter == letter {
			return kind
		}
	}
	return None
}

// Scale is how a column counts time. The zero value is that of plain numbers.
type Scale struct {
	Kind Kind
	// Zone is nil unless it is a timestamp that has one.
	Zone *time.Location
}

// IsTime reports whether the values are anything but plain numbers.
func (s Scale) IsTime() bool { return s.Kind != None }

// IsPeriod reports whether the values are weeks, months, quarters or half-years.
func (s Scale) IsPeriod() bool { return s.Kind >= Week }

// OnCalendar reports whether each value is a place in the calendar.
func (s Scale) OnCalendar() bool { return s.Kind == Date || s.Kind == Timestamp || s.IsPeriod() }

// InSeconds reports whether the unit is the second. Only then may a value have a fraction.
func (s Scale) InSeconds() bool { return s.Kind >= Timestamp && s.Kind <= Duration }

// TakesNumbers reports whether a bare number can stand for a value. People write durations and
// Stata's periods so, but a number beside a date is likelier to be 2020-01-31 without its quotes.
func (s Scale) TakesNumbers() bool { return s.Kind == None || s.Kind == Duration || s.IsPeriod() }

// Name is the kind as a noun.
func (s Scale) Name() string { return kinds[s.Kind].name }

// Unit is the unit in the plural.
func (s Scale) Unit() string { return kinds[s.Kind].unit }

// Letter is Stata's for a period.
func (s Scale) Letter() string { return kinds[s.Kind].letter }

// Example is a value as it may be typed.
func (s Scale) Example() string { return kinds[s.Kind].example }

// Counts says what the numbers are, as in "days since 1970-01-01".
func (s Scale) Counts() string {
	if s.Kind == Duration {
		return s.Unit()
	}
	return s.Unit() + " since " + kinds[s.Kind].origin
}

// Location is the zone, with UTC standing in for none.
func (s Scale) Location() *time.Location {
	if s.Zone == nil {
		return time.UTC
	}
	return s.Zone
}

// ZoneNamed returns the zone that Arrow names so: none, an offset, or a place. A place that this
// machine does not know keeps its name and has the clock of UTC, which moves no instant.
func ZoneNamed(name string) *time.Location {
	if name == "" {
		return nil
	}
	if offset, ok := parseOffset(name); ok {
		return time.FixedZone(name, offset)
	}
	if zone, err := time.LoadLocation(name); err == nil && name != "Local" {
		return zone
	}
	return time.FixedZone(name, 0)
}

// Seconds joins whole seconds and nanoseconds. It is the one place where they become a float64,
// so that equal times give equal numbers.
func Seconds(whole, nanoseconds int64) float64 {
	if nanoseconds < 0 {
		whole, nanoseconds = whole-1, nanoseconds+1e9
	}
	return float64(whole) + float64(nanoseconds)/1e9
}

// Split is the inverse of Seconds, to the microsecond. A float64 has no more for a recent timestamp.
func Split(seconds float64) (whole, nanoseconds int64) {
	floor := math.Floor(seconds)
	microseconds := int64(math.Round((seconds - floor) * 1e6))
	return int64(floor) + microseconds/1e6, microseconds % 1e6 * 1000
}

// Round returns the nearest value of the kind: a whole day or period, or a microsecond.
func (s Scale) Round(value float64) float64 {
	if !s.InSeconds() || !(math.Abs(value) < 1<<53) {
		return math.Round(value) + 0 // Adding zero turns −0 into 0.
	}
	return Seconds(Split(value))
}

// Start returns the time at which a value begins.
func (s Scale) Start(value float64) time.Time {
	switch {
	case s.InSeconds():
		return time.Unix(Split(value)).In(s.Location())
	case s.Kind == Date:
		return time.Unix(int64(math.Round(value))*SecondsPerDay, 0).UTC()
	}
	year, period := s.yearAndPeriod(value)
	if s.Kind == Week {
		return time.Date(year, 1, 1+7*period, 0, 0, 0, 0, time.UTC)
	}
	return time.Date(year, time.Month(1+period*12/kinds[s.Kind].perYear), 1, 0, 0, 0, 0, time.UTC)
}

// yearAndPeriod counts the periods of a year from 0.
func (s Scale) yearAndPeriod(value float64) (year, period int) {
	perYear := float64(kinds[s.Kind].perYear)
	value = math.Round(value)
	years := math.Floor(value / perYear)
	return periodEpoch + int(years), int(value - years*perYear)
}

// containing returns the value, on a scale of the calendar, within which a reading of the clock falls.
func (s Scale) containing(t time.Time) float64 {
	year, month, day := t.Date()
	perYear := kinds[s.Kind].perYear
	switch s.Kind {
	case Date:
		return float64(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / SecondsPerDay)
	case Timestamp:
		local := time.Date(year, month, day, t.Hour(), t.Minute(), t.Second(), 0, s.Location())
		return Seconds(local.Unix(), int64(t.Nanosecond()))
	case Week:
		return float64((year-periodEpoch)*perYear + min((t.YearDay()-1)/7, perYear-1))
	default:
		return float64((year-periodEpoch)*perYear + (int(month)-1)*perYear/12)
	}
}

// Converter returns the function that puts values on another scale, or nil if there is none. A
// coarse value becomes its start, and a fine one whatever contains it. Timestamps with a zone and
// without cannot be related.
func (s Scale) Converter(to Scale) func(float64) float64 {
	switch {
	case s.Kind == to.Kind && (s.Zone == nil) == (to.Zone == nil):
		return func(value float64) float64 { return value }
	case s.Kind == to.Kind || !s.OnCalendar() || !to.OnCalendar():
		return nil
	}
	return func(value float64) float64 {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return value
		}
		return to.containing(s.Start(value))
	}
}

// Finer returns the scale on which the values of both can be compared.
func Finer(a, b Scale) Scale {
	if b.Kind == Timestamp && a.Kind != Timestamp || a.IsPeriod() && b.Kind < a.Kind {
		return b
	}
	return a
}
