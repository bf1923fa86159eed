package main

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/mattn/go-runewidth"
	"pgregory.net/rapid"
)

// tooWide returns the first line that is.
func tooWide(text string) string {
	for line := range strings.SplitSeq(text, "\n") {
		if runewidth.StringWidth(line) > lineWidth {
			return line
		}
	}
	return ""
}

func TestHelpFits(t *testing.T) {
	for _, command := range newRootCommand().Commands() {
		var help bytes.Buffer
		if run(t.Context(), []string{command.Name(), "--help"}, &help, nil) != 0 || !strings.Contains(help.String(), "Examples:") || tooWide(help.String()) != "" {
			t.Errorf("%s: %s", command.Name(), tooWide(help.String()))
		}
	}
}

func TestAGridFitsAndCutsNothingOff(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := &grid{textColumns: rapid.IntRange(0, 4).Draw(t, "texts")}
		cells := rapid.SliceOfN(rapid.StringMatching(`[a-z 長]{0,150}`), g.textColumns, g.textColumns).Draw(t, "names")
		cells = append(cells, rapid.SliceOfN(rapid.StringMatching(`[0-9]{1,12}`), 1, 30).Draw(t, "numbers")...)
		g.add(slices.Clone(cells)...)
		text := g.String()
		if line := tooWide(text); line != "" {
			t.Fatal(line)
		}
		for _, r := range "a長7" {
			if strings.Count(text, string(r)) < strings.Count(strings.Join(cells, ""), string(r)) {
				t.Fatalf("a %c is lost:\n%s", r, text)
			}
		}
	})
}
