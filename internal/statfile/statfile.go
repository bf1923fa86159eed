// Package statfile reads Stata .dta and SAS transport files, and writes Stata files, from
// their published layouts.
package statfile

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
)

// Dataset is a file's variables, each of which is decoded when it is asked for.
type Dataset struct {
	Label     string
	Rows      int
	Variables []Variable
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
)

// Variable is a column with its labels.
type Variable struct {
	Name, Label string
	Kind        Kind
	// Format is how Stata displays it; it is empty for a SAS file.
	Format string
	Values []ValueLabel
	// Notes are Stata's characteristics.
	Notes map[string]string
	// Numbers gives NaN for a missing value, and the letters of the extended missing
	// codes by row, or nil if there are none. Texts is for the kind Text alone.
	Numbers func() (values []float64, codes []byte)
	Texts   func() ([]string, error)
}

// ValueLabel labels a whole number, or a missing code such as ".a".
type ValueLabel struct {
	Value string `json:"value"`
	Label string `json:"label"`
}

// Decoder turns a string in a file's own encoding into UTF-8.
type Decoder func([]byte) string

// cursor reads a file's bytes in order. After its first failure it reads only zeros.
type cursor struct {
	rest []byte
	err  error
}

var errShort = errors.New("it ends too soon")

func (c *cursor) fail(err error) {
	if c.rest = nil; c.err == nil {
		c.err = err
	}
}

func (c *cursor) take(n int) []byte {
	if n < 0 || n > len(c.rest) {
		c.fail(errShort)
		return make([]byte, min(max(n, 0), 1024))
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) at(prefix string) bool { return bytes.HasPrefix(c.rest, []byte(prefix)) }

func (c *cursor) expect(mark string) {
	if !c.at(mark) && len(c.rest) >= len(mark) {
		c.fail(fmt.Errorf("it lacks %s", strconv.Quote(mark)))
	}
	c.take(len(mark))
}

func (c *cursor) damage() error {
	if c.err == nil {
		return nil
	}
	return fmt.Errorf("cannot be decoded (%w); the file may be damaged, so copy or export it again", c.err)
}

// numbers decodes a column by a function that returns a row's value, and its code or 0.
func numbers(rows int, cell func(row int) (float64, byte)) (values []float64, codes []byte) {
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
