package csv

import (
	"slices"
	"strings"

	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
)

var usualMissing = format.ReadOptions{}.MissingWords()

func spellsMissing(cell string) bool {
	return slices.Contains(usualMissing, strings.TrimSpace(strings.TrimLeft(cell, "'")))
}

// guardCell puts an apostrophe before text that would be taken for a formula or a missing value.
// Quotes would not do, since many programs quote every cell.
func guardCell(cell string) string {
	if spellsMissing(cell) {
		return "'" + cell
	}
	return text.Guard(cell)
}

// unguardCell is the inverse of guardCell.
func unguardCell(cell string) string {
	if strings.HasPrefix(cell, "'") && spellsMissing(cell) {
		return cell[1:]
	}
	return text.Unguard(cell)
}
