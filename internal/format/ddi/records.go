package ddi

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
)

// records are the lines of one type in a data file.
type records struct {
	data   []byte
	starts []int // of each in data
	// byCharacter has the rows whose positions count characters of UTF-8, and not bytes.
	byCharacter map[int][]rune
}

// field returns a variable's bytes in a row, without the blanks around them.
func (r *records) field(row int, v *variable) []byte {
	if characters, ok := r.byCharacter[row]; ok {
		return trimBlanks([]byte(string(characters[v.from:v.to])))
	}
	start := r.starts[row]
	return trimBlanks(r.data[start+v.from : start+v.to])
}

func trimBlanks(field []byte) []byte { return bytes.Trim(field, " ") }

// lineOf returns a row's line in the file, from 1.
func (r *records) lineOf(row int) int { return bytes.Count(r.data[:r.starts[row]], []byte("\n")) + 1 }

// chooseType returns the code of the record type that sheet names, by code or by label. A rectangular file has "".
func (c *Codebook) chooseType(sheet string) (string, error) {
	if c.recordTypes == nil {
		return "", format.Format{Title: "a rectangular extract"}.CheckOptions(format.ReadOptions{Sheet: sheet})
	}
	var choices []string
	for _, t := range c.recordTypes {
		label := strings.TrimSuffix(strings.TrimSpace(t.Label), " Record")
		if sheet != "" && (sheet == t.Code || strings.EqualFold(sheet, label) || strings.EqualFold(sheet, t.Label)) {
			return t.Code, nil
		}
		choices = append(choices, fmt.Sprintf("%s (%s)", t.Code, label))
	}
	slices.Sort(choices)
	if sheet != "" {
		return "", fault.New(fault.InvalidOption, "sheet", "it has no records of type %q; give %s one of %s",
			sheet, fault.Option("sheet"), strings.Join(choices, ", "))
	}
	return "", fault.New(fault.AmbiguousFile, "sheet",
		"it is a hierarchical extract, with records of the types %s; choose one with %s, or use a rectangular extract",
		strings.Join(choices, ", "), fault.Option("sheet"))
}

// variablesIn returns those of a type of record.
func (c *Codebook) variablesIn(recordType string) []variable {
	if c.recordTypes == nil {
		return c.variables
	}
	return slices.DeleteFunc(slices.Clone(c.variables), func(v variable) bool { return !v.isIn(recordType) })
}

// recordLengths returns the length of each type of record, by its code.
func (c *Codebook) recordLengths() map[string]int {
	if c.recordTypes == nil {
		return map[string]int{"": lengthOf(c.variables)}
	}
	lengths := map[string]int{}
	for _, t := range c.recordTypes {
		lengths[t.Code] = lengthOf(c.variablesIn(t.Code))
	}
	return lengths
}

func lengthOf(variables []variable) (length int) {
	for _, v := range variables {
		length = max(length, v.to)
	}
	return length
}

// typeOf returns a line's type of record, which is empty in a rectangular file.
func (c *Codebook) typeOf(line []byte) []byte {
	return trimBlanks(line[min(c.typeVariable.from, len(line)):min(c.typeVariable.to, len(line))])
}

const mismatchAdvice = "the file may be cut off, edited or another extract's, so download both files again"

// findRecords checks the length of every line, of whatever type, since nothing else shows that a codebook is the file's own.
func (c *Codebook) findRecords(ctx context.Context, data []byte, wanted string) (*records, error) {
	data = bytes.TrimRight(bytes.TrimPrefix(data, []byte("\ufeff")), "\r\n\x1a")
	r := &records{data: data, byCharacter: map[int][]rune{}}
	lengths := c.recordLengths()
	number, next := 0, 0
	for line := range bytes.Lines(data) {
		if number%format.RowsPerBatch == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		start := next
		next += len(line)
		number++
		line = bytes.TrimRight(line, "\r\n")
		code := c.typeOf(line)
		length, known := lengths[string(code)]
		if !known {
			return nil, fmt.Errorf("line %d is a record of type %q, which the codebook lacks; %s", number, code, mismatchAdvice)
		}
		characters, ok := measure(line, length)
		if !ok {
			return nil, fmt.Errorf("line %d has a length of %d, but the codebook gives %d; %s",
				number, len(line), length, mismatchAdvice)
		}
		if string(code) != wanted {
			continue
		}
		if characters != nil {
			r.byCharacter[len(r.starts)] = characters
		}
		r.starts = append(r.starts, start)
	}
	if number == 0 {
		return nil, errors.New("it is empty; download it again")
	} else if c.cases > 0 && c.recordTypes == nil && number != c.cases {
		return nil, fmt.Errorf("it has %d lines, but the codebook gives %d; %s", number, c.cases, mismatchAdvice)
	}
	return r, nil
}

// measure reports whether a line has the length, but for blanks after it. If it has so in
// characters of UTF-8 and not in bytes, it returns those characters.
func measure(line []byte, length int) (characters []rune, ok bool) {
	if len(line) <= length {
		return nil, len(line) == length
	}
	count := utf8.RuneCount(line)
	if count == len(line) || !utf8.Valid(line) {
		return nil, len(trimBlanks(line[length:])) == 0
	}
	// With blanks to spare as well, either count could be meant, and they would give different fields.
	if count != length {
		return nil, false
	}
	return []rune(string(line)), true
}
