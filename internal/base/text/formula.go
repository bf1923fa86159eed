package text

import (
	"math"
	"strconv"
	"strings"
)

func startsAsFormula(cell string) bool {
	cell = strings.TrimLeft(cell, "' \t\r\n")
	if cell == "" || !strings.ContainsAny(cell[:1], "=+-@") {
		return false
	}
	value, err := strconv.ParseFloat(cell, 64)
	return err != nil || math.IsInf(value, 0) || math.IsNaN(value)
}

// Guard keeps a spreadsheet from running a cell as a formula, by an apostrophe.
func Guard(cell string) string {
	if startsAsFormula(cell) {
		return "'" + cell
	}
	return cell
}

// Unguard is the inverse of Guard.
func Unguard(cell string) string {
	if strings.HasPrefix(cell, "'") && startsAsFormula(cell) {
		return cell[1:]
	}
	return cell
}
