package temporal

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func mustParse(t *testing.T, s Scale, text string) float64 {
	t.Helper()
	value, ok := s.Parse(text)
	if !ok {
		t.Fatalf("%q is not read as a %s", text, s.Name())
	}
	return value
}

func TestParseReadsWhatFormatPrints(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Scale{Kind: Kind(rapid.IntRange(int(Date), int(HalfYear)).Draw(t, "kind"))}
		value := float64(rapid.IntRange(-1500, 1500).Draw(t, "count"))
		switch s.Kind {
		case Timestamp, Duration:
			value = s.Round(rapid.Float64Range(-4e9, 4e9).Draw(t, "seconds"))
		case TimeOfDay:
			value = s.Round(rapid.Float64Range(0, SecondsPerDay-1).Draw(t, "seconds"))
		default:
		}
		if s.Kind == Timestamp {
			s.Zone = ZoneNamed(rapid.SampledFrom([]string{"", "UTC", "+05:30", "-08:00"}).Draw(t, "zone"))
		}
		if back, ok := s.Parse(s.Format(value)); !ok || math.Abs(back-value) > 1e-12 {
			t.Fatalf("%v is printed as %s and read as %v, %v", value, s.Format(value), back, ok)
		}
	})
}

func TestWhatIsNoDate(t *testing.T) {
	for _, text := range []string{
		"2021-02-29", "2020-13-01", "2020-01/02", "01/02/2020", "1/2/20", "2009-10", "1:10", "24:00:00", "12:60", "13:00 PM",
		"2020-01-01x", "2020-01-01 10:00+25:00", "0000-01-01", "10.0.0.1", "P1M", "PT", "5 Apples 2020", "20200101",
	} {
		if r, ok := Read(text, ""); ok {
			t.Errorf("%q is read as %+v", text, r)
		}
	}
}

func TestEvidentResolution(t *testing.T) {
	date, stamp := Scale{Kind: Date}, Scale{Kind: Timestamp}
	type resolutionCase struct {
		scale         Scale
		observed      []string
		drawn, nearer string
	}
	cases := []resolutionCase{
		{date, []string{"2020-01-15", "2020-02-15", "2021-07-15"}, "2020-05-02", "2020-05-15"},
		{date, []string{"2020-02-29", "2020-01-31", "2021-06-30"}, "2021-02-20", "2021-02-28"},
		{date, []string{"1990-07-01", "1985-07-01", "1961-07-01"}, "1950-02-01", "1950-07-01"},
		{date, []string{"2024-01-01", "2024-01-08", "2024-03-04"}, "2024-01-17", "2024-01-15"},
		{date, []string{"2024-01-01", "2024-01-08", "2024-03-05"}, "2024-01-17", "2024-01-17"},
		{stamp, []string{"2020-01-01 10:01", "2020-01-01 10:07", "2020-01-02 11:30"}, "2020-01-01 10:03:40", "2020-01-01 10:04"},
		{Scale{Kind: TimeOfDay}, []string{"10:00:00.25", "10:00:01"}, "11:00:00.123456", "11:00:00.123"},
	}
	if paris, err := time.LoadLocation("Europe/Paris"); err == nil {
		midnights := []string{"2020-01-01", "2020-01-03", "2020-07-09"}
		cases = append(cases, resolutionCase{Scale{Timestamp, paris}, midnights, "2020-08-01 03:00", "2020-07-31T22:00Z"})
	}
	for _, c := range cases {
		values := []float64{math.NaN()}
		for _, text := range c.observed {
			values = append(values, mustParse(t, c.scale, text))
		}
		got := c.scale.EvidentResolution(values)(mustParse(t, c.scale, c.drawn))
		if got != mustParse(t, c.scale, c.nearer) {
			t.Errorf("among %v, %s becomes %s, want %s", c.observed, c.drawn, c.scale.Format(got), c.nearer)
		}
	}
}

// Package time is the independent reader: under the layout that Read reports, it must find the same instant.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"2020-01-31", "31/01/2020 1:05:09 PM", "31jan2020 10:00:00", "Jan 5, 2020", "2020-01-31T10:00:00.123456789-03:30",
		"31JAN2020:12:00:00", "1.2.1969 12:00 am", "2020-01-31 10:00:00 UTC", "-P1DT2H3.5S", "23:59:59,5",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, ok := Read(text, DayFirst)
		if !ok || r.Kind != Date && r.Kind != Timestamp {
			return
		}
		if want, err := time.Parse(r.Layout, text); err == nil && !want.Equal(time.Unix(r.Seconds, r.Nanoseconds)) {
			t.Errorf("%q is read as %+v, want %v", text, r, want)
		}
	})
}
