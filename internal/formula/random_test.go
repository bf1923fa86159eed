package formula

import (
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestSplitRandom(t *testing.T) {
	for source, want := range map[string]string{
		"x + z":                        "x + z",
		"(1 | g)":                      "1, (1 | g)",
		"(x | g) + x - 1":              "x - 1, (1 + x | g)",
		"(1 | g) - 1":                  "1 - 1, (1 | g)",
		"x + (1 | a/b/c) + I(p | q)":   "x + I(p | q), (1 | a), (1 | a:b), (1 | a:b:c)",
		"(1 + log(x) | a:`b c`) + x*z": "x * z, (1 + log(x) | a:`b c`)",
	} {
		e, err := Parse(source)
		check.OK(t, err)
		fixed, random, err := SplitRandom(e)
		check.OK(t, err)
		got := fixed.String()
		for _, term := range random {
			got += ", " + term.String()
		}
		if got != want {
			t.Errorf("%s gave %s, want %s", source, got, want)
		}
	}
}
