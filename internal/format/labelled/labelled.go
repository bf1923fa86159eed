// Package labelled is what the formats of statistical programs share: variables with labels, value
// labels and several kinds of missing value. A format parses its bytes into a [Dataset] and writes
// one out, and this package turns that into a table and back.
package labelled

import (
	"github.com/mi/mi/internal/table"
)

// Dataset is a file's variables, each of which is decoded when it is asked for.
type Dataset struct {
	Label     string
	Rows      int
	Variables []Variable

	losses []columnLoss // what FromTable could not carry over
}

// Kind is what a variable holds.
type Kind uint8

// The kinds. Dates are days, and times milliseconds, from the start of 1960.
const (
	Double Kind = iota
	Float
	Integer
	Text
	Date
	Time
	// LeapTime is a Time that counts leap seconds too, as Stata's %tC does.
	LeapTime
	// Clock is milliseconds since midnight or, if any is not within a day, in all.
	Clock
)

// Variable is a column with its labels.
type Variable struct {
	Name, Label string
	Kind        Kind
	// StataFormat is how Stata displays it, if it came from there.
	StataFormat string
	Values      []table.ValueLabel
	// Notes are named strings that the file keeps with it, such as Stata's characteristics.
	Notes map[string]string
	// Numbers gives NaN for a missing value, and the letters of the extended missing
	// codes by row, or nil if there are none. Texts is for the kind Text alone.
	Numbers func() (values []float64, codes []byte)
	Texts   func() ([]string, error)
	// PackedTexts takes the place of Texts for a reader that can do without a string for each cell.
	PackedTexts func() (*PackedTexts, error)
	// Codes, if set, gives the codes without decoding the values. Text may have them too.
	Codes func() []byte
	// ReadNumbers takes the place of Numbers for a variable that is left on disk until it is asked
	// for, and gives new slices each time. HasCodes must then say whether it gives codes.
	ReadNumbers func() (values []float64, codes []byte, err error)
	HasCodes    bool
	// WholeRange, if set, says that the numbers are whole, exact and within it.
	WholeRange *Range
	// Undated, if set, gives a date or time as the numbers that [table.Table.Undated] has it as.
	// A LeapTime needs none.
	Undated func() (values []float64, codes []byte)
}

// Range is the least and the greatest of some whole numbers. If there are none, Least is the greater.
type Range struct{ Least, Greatest int64 }

// Decoder turns a string in a file's own encoding into UTF-8.
type Decoder func([]byte) string

// The notes that say what a format cannot, so that a round trip restores it.
const (
	// NameNote has the real name of a variable that had to be renamed.
	NameNote = "mi_name"
	// typeNote is "boolean", "factor", "ordered", "float", "time" or "duration".
	typeNote = "mi_type"
)

// daysTo1970 is from the epoch of Stata and SAS to that of Arrow.
const daysTo1970 = 3653

// DecodeNumbers decodes a column by a function that returns a row's value, and its code or 0.
func DecodeNumbers(rows int, cell func(row int) (float64, byte)) (values []float64, codes []byte) {
	values = make([]float64, rows)
	for row := range values {
		var code byte
		if values[row], code = cell(row); code != 0 {
			if codes == nil {
				codes = make([]byte, rows)
			}
			codes[row] = code
		}
	}
	return values, codes
}
