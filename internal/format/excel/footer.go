package excel

import (
	"regexp"
	"slices"
	"strings"
)

// longestFooter is the most rows of totals and notes that are looked for below a table.
const longestFooter = 30

var (
	totalLabel = regexp.MustCompile(`(?i)^((grand )?totals?|sum):?$`)
	noteLabel  = regexp.MustCompile(`(?i)^((sources?|(foot)?notes?) ?:|[*†©].*\pL)`)
	// aggregate matches a formula such as SUM(B2:B9), and captures its two columns.
	aggregate = regexp.MustCompile(`^=(?:SUM|AVERAGE|SUBTOTAL)\((?:\d+,)?\$?([A-Z]+)\$?\d+:\$?([A-Z]+)\$?\d+\)$`)
)

// isTotal is true of a row that starts with such a word, or whose numbers are formulas that sum up their columns.
func (r row) isTotal() bool {
	first := r.cells[0]
	if first.kind == textCell && len(first.text) <= len("grand totals:") && totalLabel.MatchString(first.text) {
		return true
	}
	typed := func(c cell) bool { return c.kind == valueCell && c.formula == "" }
	return !slices.ContainsFunc(r.cells, typed) && slices.ContainsFunc(r.cells, cell.sumsItsColumn)
}

func (c cell) sumsItsColumn() bool {
	if c.formula == "" {
		return false
	}
	columns := aggregate.FindStringSubmatch(c.formula)
	return columns != nil && columns[1] == columns[2] && columns[1] == columnName(c.column)
}

// isNote is true of a row of a few words that could hardly be a respondent's: they are labelled as a note,
// or are a phrase set off from the table, or stand alone in a column that has only numbers or dates.
func (g *grid) isNote(r row) bool {
	const mostCells = 2 // as in "Source:" and the source
	if len(r.cells) > min(mostCells, g.named/2) || !r.allWords() {
		return false
	}
	first := r.cells[0]
	setOff := r.number > g.last+1 || len(g.footer) > 0
	phrase := strings.Contains(first.text, " ") && !g.isMissing(first)
	stray := len(r.cells) == 1 && g.isWordUnderNumbers(first) && !startsAsNumber(first.text)
	return noteLabel.MatchString(first.text) || setOff && phrase || stray
}

func (g *grid) isMissing(c cell) bool { return slices.Contains(g.missing, c.text) }

func (g *grid) isWordUnderNumbers(c cell) bool {
	above := g.columns[c.column-1]
	return above.rows > 0 && above.words == 0 && c.isWord() && !g.isMissing(c)
}

// mayBeFooter reports whether a row is to be left out if no data follow it.
func (g *grid) mayBeFooter(r row) bool {
	return g.rows > 0 && g.named > 1 && (g.firstTotal == 0 && r.isTotal() || g.isNote(r))
}
