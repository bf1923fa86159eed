package suggest

import (
	"strings"
	"testing"
)

func TestHint(t *testing.T) {
	known := []string{"x", "income", "HI_CHOL"}
	for name, want := range map[string]string{
		"incmoe":  `did you mean "income"?`,
		"hi_chol": `did you mean "HI_CHOL"?`,
		"X":       `did you mean "x"?`,
		"y":       "choose from x, income, HI_CHOL",
		"region":  "choose from x, income, HI_CHOL",
	} {
		if got := Hint(name, known); got != want {
			t.Errorf("Hint(%q) = %q, want %q", name, got, want)
		}
	}
}

func TestLongListIsCut(t *testing.T) {
	if got := List(strings.Split("abcdefghijklmno", "")); !strings.HasSuffix(got, "l and 3 more") {
		t.Errorf("got %q", got)
	}
}
