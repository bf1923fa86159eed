package frame

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/formula"
)

func TestExpressionsOnDates(t *testing.T) {
	path := filepath.Join(t.TempDir(), "dates.csv")
	check.OK(t, os.WriteFile(path, []byte("a,b,stamp,zoned,clock,n\n"+
		"2020-02-28,2020-03-01,2020-02-28 06:00,2020-02-28T23:30-05:00,10:30,2\n"), 0o600))
	data, err := arrowio.Open(context.Background(), path)
	check.OK(t, err)
	defer data.Close()
	for source, want := range map[string]string{
		`b - a`:                          "2",
		`a - "2020-01-01"`:               "58",
		`n + a`:                          "2020-03-01",
		`round(a + (b - a)/2)`:           "2020-02-29",
		`pmax(a, "2020-02-29")`:          "2020-02-29",
		`ifelse(n > 5, a, stamp)`:        "2020-02-28T06:00:00",
		`stamp - a`:                      "PT21600S",
		`(stamp - a)/3600`:               "6",
		`clock + a`:                      "2020-02-28T10:30:00",
		`a + (stamp - a)`:                "2020-02-28T06:00:00",
		`zoned - a`:                      "PT84600S",
		`zoned < "2020-02-29"`:           "true",
		`zoned == "2020-02-29T04:30Z"`:   "true",
		`"2020-02-28" >= a & stamp > a`:  "true",
		`b %in% c("2020-03-01", a)`:      "true",
		`clock > "11:00"`:                "false",
		`a > 2020-01-01`:                 "error: in quotes",
		`a > "01/02/2020"`:               "error: is not a date",
		`a > "2020-02-28 10:00"`:         "error: is not a date",
		`a + b`:                          "error: midpoint",
		`a * "2020-01-01"`:               "error: categories",
		`zoned - stamp`:                  "error: time zone",
		`stamp > "2020-02-28T00:00:00Z"`: "error: is not a timestamp",
		`clock > a`:                      "error: is needed",
	} {
		e, err := formula.Parse(source)
		check.OK(t, err)
		v, err := Eval(data, e)
		if problem, fails := strings.CutPrefix(want, "error: "); fails {
			check.Error(t, err, problem)
		} else if err != nil {
			t.Errorf("%s: %v", source, err)
		} else if got := v.Label(v.Values[0]); got != want {
			t.Errorf("%s is %s, want %s", source, got, want)
		}
	}
}
