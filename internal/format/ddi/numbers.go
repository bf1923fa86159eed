package ddi

import (
	"bytes"
	"math"
	"regexp"
	"strconv"

	"github.com/mi/mi/internal/table/arrays"
)

// parseWhole reads digits, with any sign, that an int64 holds.
func parseWhole(field []byte) (whole int64, ok bool) {
	const safeDigits = 18
	if len(field) == 0 || len(field) > safeDigits || field[0] == '-' || field[0] == '+' {
		whole, err := strconv.ParseInt(string(field), 10, 64)
		return whole, err == nil
	}
	for _, b := range field {
		if b < '0' || b > '9' {
			return 0, false
		}
		whole = 10*whole + int64(b-'0')
	}
	return whole, true
}

func isExact(whole int64) bool {
	return -arrays.LargestExactInteger <= whole && whole <= arrays.LargestExactInteger
}

var wholeNumber = regexp.MustCompile(`^[-+]?\d+$`)

// parseNumber returns the double nearest to a field. A point or exponent of its own overrides the implied decimals.
func parseNumber(field []byte, decimals int) (float64, bool) {
	if whole, ok := parseWhole(field); ok && isExact(whole) {
		// Both are exact, so the quotient is rounded once. A product with 0.01 would be rounded twice.
		return float64(whole) / math.Pow10(decimals), true
	}
	if len(bytes.Trim(field, "0123456789+-.eE")) > 0 || bytes.ContainsAny(field, "xX_") {
		return 0, false
	}
	spelled := string(field)
	if !bytes.ContainsAny(field, ".eE") {
		spelled += "e-" + strconv.Itoa(decimals)
	}
	value, err := strconv.ParseFloat(spelled, 64)
	return value, err == nil
}
