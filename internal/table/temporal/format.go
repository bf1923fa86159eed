package temporal

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Layout returns the layout, as package time has them, in which values are printed by default.
func (s Scale) Layout() string {
	switch {
	case s.Kind == Date:
		return time.DateOnly
	case s.Kind == TimeOfDay:
		return "15:04:05.999999999"
	case s.Zone == nil:
		return "2006-01-02T15:04:05.999999999"
	}
	return time.RFC3339Nano
}

// Format prints a value so that Parse reads it back.
func (s Scale) Format(value float64) string {
	const beyondAnyCalendar = 1e14
	switch {
	case !(math.Abs(value) < beyondAnyCalendar):
		return strconv.FormatFloat(value, 'g', -1, 64)
	case s.Kind == Duration:
		return FormatDuration(Split(value))
	case s.IsPeriod():
		year, period := s.yearAndPeriod(value)
		return fmt.Sprint(year, s.Letter(), period+1)
	}
	return s.Start(value).Format(s.Layout())
}

// FormatDuration prints seconds, and nanoseconds to add to them, as ISO 8601 does.
func FormatDuration(whole, nanoseconds int64) string {
	sign := ""
	if whole < 0 {
		sign, whole = "-", -whole
		if nanoseconds > 0 {
			whole, nanoseconds = whole-1, 1e9-nanoseconds
		}
	}
	fraction := strings.TrimRight(fmt.Sprintf(".%09d", nanoseconds), ".0")
	return fmt.Sprintf("%sPT%d%sS", sign, whole, fraction)
}

// Brief is Format to the nearest second, for a summary.
func (s Scale) Brief(value float64) string { return s.Format(math.Round(value)) }

// Tick labels a place on an axis that spans so many units. It leaves out what the span makes needless.
func (s Scale) Tick(value, span float64) string {
	const fewDays = 5 * SecondsPerDay
	switch {
	case s.Kind == Timestamp && span > fewDays:
		return s.Start(value).Format(time.DateOnly)
	case s.Kind == Timestamp:
		return s.Start(value).Format("Jan 2 15:04")
	}
	return s.Brief(value)
}
