package sas

import (
	"regexp"
	"strings"

	"github.com/mi/mi/internal/format/labelled"
)

func formatsNamed(names ...string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)^(` + strings.Join(names, "|") + `)[\d.]*$`)
}

// SAS has only numbers, so a format is all that marks a date. Formats go by what is stored:
// E8601DN shows a date, but of a count of seconds.
var (
	commonDates = formatsNamed(`DATE`, `(YYMMDD|MMDDYY|DDMMYY)[BCDNPS]?`, `[BE]8601DA`, `WEEKDAT[EX]`, `WORDDAT[EX]`, `MONYY`)
	otherDates  = formatsNamed(`IS8601DA`, `(YYMM|MMYY|YYQR?)[CDNPS]?`, `YYMON`, `JULIAN`, `JULDAY`, `YEAR`, `QTRR?`,
		`MONTH`, `MONNAME`, `DAY`, `DOWNAME`, `WEEKDAY`, `WEEK[UVW]`, `NLDATE[A-Z]*`, `EURDF(DD|DE|DN|DWN|MN|MY|WDX|WKX)`,
		`MINGUO`, `NENGO`)

	commonTimestamps = formatsNamed(`DATETIME`, `DATEAMPM`, `[BE]8601DT`)
	otherTimestamps  = formatsNamed(`IS8601D[TNZ]`, `[BE]8601(D[NXZ]|LX)`, `DT(DATE|MONYY|WKDATX|YEAR|YYQC)`, `MDYAMPM`,
		`NLDATM[A-Z]*`, `EURDFDT`)

	clocks = formatsNamed(`TIME`, `TIMEAMPM`, `TOD`, `HHMM`, `HOUR`, `MMSS`, `(IS|B|E)8601(T[MXZ]|LZ)`, `NLTIM(E|AP)`)
)

// applyFormat makes a numeric variable a date or time if its format says so. Only the common
// formats are dates under the linear defaults too.
func applyFormat(v *labelled.Variable, format string) {
	stored := v.Numbers
	switch {
	case commonDates.MatchString(format):
		v.Kind = labelled.Date
	case otherDates.MatchString(format):
		v.Kind, v.Undated = labelled.Date, stored
	case commonTimestamps.MatchString(format):
		v.Kind = labelled.Time
	case otherTimestamps.MatchString(format):
		v.Kind, v.Undated = labelled.Time, stored
	case clocks.MatchString(format):
		v.Kind, v.Undated = labelled.Clock, stored
	}
	if v.Kind == labelled.Time || v.Kind == labelled.Clock {
		v.Numbers = func() ([]float64, []byte) {
			values, codes := stored()
			for row := range values {
				values[row] *= 1000 // SAS counts seconds.
			}
			return values, codes
		}
	}
}
