package arrowio

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
)

var havenFiles = []string{"stata13.dta", "stata14.dta", "stata15.dta", "sas5.xpt", "sas8.xpt"}

// As in testdata/scripts/haven.R.
const havenSample = `race,race_missing,income,count,town,born,seen
1,none,-1234.5,-127,São Paulo,1959-12-31,2020-05-17T12:30:15
2,none,0.0,100,,1960-01-01,2020-05-17T12:30:16
,.a,0.00001,101,a,1970-01-01,2020-05-17T12:31:15
3,none,3000000000000000.0,32741,b,2024-02-29,2020-05-17T13:30:15
,none,,,c,,
,.r,0.1,2147483620,'=1+1,1900-01-01,2020-05-18T12:30:15
`

func TestFilesFromHavenSurviveEveryFormat(t *testing.T) {
	for _, name := range havenFiles {
		table := mustOpen(t, formattest.Testdata(t, "haven/"+name))
		for _, format := range []Format{Parquet, Stata, Arrow, Stata} {
			common := table.Without("essay", "a_name_of_more_than_eight")
			if got := string(mustWrite(t, common, CSV)); got != havenSample {
				t.Fatalf("%s, before %s:\n%s", name, format, got)
			}
			race := mustColumn(t, table, "race")
			if race.Description() != "Race, self-reported" || !mustColumn(t, table, "race_missing").HoldsMissingCodes() {
				t.Errorf("%s, before %s: the label is %q", name, format, race.Description())
			}
			if strings.HasPrefix(name, "stata") {
				if got := fmt.Sprint(race.inner().ValueLabels()); got != "[{1 White} {2 Não sabe} {3 Other} {.r Refused}]" || !race.FullyLabelled() {
					t.Errorf("%s, before %s: %s", name, format, got)
				}
				if got := labels(mustColumn(t, table, "essay")); got[0] != strings.Repeat("x", 3000) || got[1] != "short" || got[2] != "" {
					t.Errorf("%s, before %s: the long strings changed", name, format)
				}
			} else if name == "sas8.xpt" && mustColumn(t, table, "a_name_of_more_than_eight").Description() != strings.TrimSpace(strings.Repeat("long ", 12)) {
				t.Errorf("before %s, the long label is lost", format)
			}
			table = mustOpen(t, mustWrite(t, table, format))
		}
	}
}

func TestEveryTruncatedStataFileIsRefused(t *testing.T) {
	content := formattest.Testdata(t, "haven/stata14.dta")
	for length := range content {
		if _, err := openBytes(t, "data.dta", content[:length]); err == nil {
			t.Fatalf("%d of %d bytes were read", length, len(content))
		}
	}
}

func TestOtherFormatsSayHowToConvert(t *testing.T) {
	for name, want := range map[string]string{"a.dta": "Stata 7", "a.xlsx": "damaged"} {
		_, err := openBytes(t, name, []byte("PK\x03\x04"))
		check.Error(t, err, want)
	}
}
