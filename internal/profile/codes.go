package profile

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/kernel"
	"github.com/mi/mi/internal/frame"
)

var nonAnswer = lazy(`(?i)^(n/?a|dk|don.?t know|do not know|refused|refusal|declined|missing|unknown|no answer|not (applicable|stated|ascertained|answered)|-|\?)$`)

// customaryCodes are 7, 8 and 9 and their longer forms, such as 77, 98 and 9999.
var customaryCodes = func() []float64 {
	codes := []float64{7, 8, 9}
	for nines := 99.0; nines < 1e10; nines = 10*nines + 9 {
		codes = append(codes, nines/9*7, nines/9*8, nines-3, nines-2, nines-1, nines)
	}
	return codes
}()

// decimalCodes are 99.9, 99.99 and the like, and the same ending in 7 or 8: a full field with implied decimals.
var decimalCodes = func() (codes []float64) {
	for nines := 999.0; nines < 1e11; nines = 10*nines + 9 {
		for _, unit := range []float64{10, 100} {
			if nines/unit > 99 {
				codes = append(codes, (nines-2)/unit, (nines-1)/unit, nines/unit)
			}
		}
	}
	return codes
}()

// MissingCodes returns the values of a column that look like codes for no answer:
// the usual words, a few negative numbers among many that are not, or a customary
// code well above every other value, such as 999, or 999.99 where decimals were implied.
func MissingCodes(column *arrowio.Column) []string {
	if column.Type() == arrowio.Category {
		var codes []string
		for position, level := range column.Levels() {
			if nonAnswer.matches(level) && slices.Contains(column.Values(), float64(position)) {
				codes = append(codes, level)
			}
		}
		return codes
	}
	extremes := kernel.ExtremesOf(column.Values())
	if !MayHaveCodes(column, extremes) {
		return nil
	} else if column.IsTime() {
		return []string{column.Label(extremes.Greatest)}
	}
	var suspects []float64
	least, greatest := math.Inf(1), math.Inf(-1) // of the rest
	for _, value := range column.Values() {
		if isSuspect(value) {
			if !slices.Contains(suspects, value) {
				suspects = append(suspects, value)
			}
		} else if !math.IsNaN(value) {
			least, greatest = min(least, value), max(greatest, value)
		}
	}
	slices.Sort(suspects)
	// A scale from −3 to 3 is no code.
	scale := slices.Contains(suspects, -1) && least == 0 && greatest <= -suspects[0] && int(-suspects[0]) <= len(suspects)
	var codes []string
	for _, value := range suspects {
		switch {
		case math.IsInf(greatest, -1):
		case value < 0 && (least >= 0 && !scale || value <= -77 && value < 3*least), value > 1.25*greatest+1 && greatest > 0:
			codes = append(codes, column.Label(value))
		default:
			greatest = max(greatest, value)
		}
	}
	return codes
}

// MayHaveCodes is a quick test, since a numeric code lies beyond every real value. The only
// date that is taken for a code is one in the year 9999.
func MayHaveCodes(column *arrowio.Column, e kernel.Extremes) bool {
	if scale := frame.ScaleOf(column); scale.IsTime() {
		return scale.OnCalendar() && frame.IsFinite(e.Greatest) && scale.Start(e.Greatest).Year() == 9999
	}
	return column.Type() == arrowio.Category || isSuspect(e.Least) || isSuspect(e.Greatest)
}

func isSuspect(value float64) bool {
	if value != float64(int64(value)) {
		return value > 99 && int64(value)%100 == 99 && slices.Contains(decimalCodes, value)
	}
	size := math.Abs(value)
	return value < 0 && value >= -9 || size >= 7 && int64(size)%10 >= 6 && slices.Contains(customaryCodes, size)
}
