package paper

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/mattn/go-runewidth"
)

// WriteMarkdown writes pipe tables, as GitHub and Pandoc read them.
func (d Document) WriteMarkdown(w io.Writer) error {
	var blocks []string
	for _, t := range d.Tables {
		if t.Title != "" {
			blocks = append(blocks, "**"+escapeMarkdown(t.Title)+"**\n")
		}
		blocks = append(blocks, t.markdown())
	}
	for _, note := range d.Notes {
		blocks = append(blocks, listMarker.ReplaceAllString(escapeMarkdown(note), `$1\$2`)+"\n")
	}
	_, err := io.WriteString(w, strings.Join(blocks, "\n"))
	return err
}

func (t Table) markdown() string {
	const narrowest = 3
	lines := t.lines(escapeMarkdown, "&emsp;")
	rule := make([]string, len(t.Header))
	for j := range t.Header {
		width := narrowest
		for _, line := range lines {
			width = max(width, runewidth.StringWidth(line[j]))
		}
		pad := runewidth.FillLeft
		rule[j] = strings.Repeat("-", width-1) + ":"
		if j < t.TextColumns {
			pad = runewidth.FillRight
			rule[j] = ":" + strings.Repeat("-", width-1)
		}
		for _, line := range lines {
			line[j] = pad(line[j], width)
		}
	}
	var b strings.Builder
	for _, line := range append([][]string{lines[0], rule}, lines[1:]...) {
		fmt.Fprintf(&b, "| %s |\n", strings.Join(line, " | "))
	}
	return b.String()
}

var (
	// Pandoc would make a dash of a flag's two hyphens, and a citation of @.
	markdownSpecial = regexp.MustCompile("[\\\\`*_\\[\\]<>|&~$#^@]|--")
	listMarker      = regexp.MustCompile(`^(\d*)([-+.):])`)
)

func escapeMarkdown(text string) string {
	return markdownSpecial.ReplaceAllString(strings.TrimSpace(oneLine(text)), `\$0`)
}
