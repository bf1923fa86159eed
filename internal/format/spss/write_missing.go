package spss

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// mostMissingValues is how many single values a variable can declare missing.
const mostMissingValues = 3

const lostReasons format.Loss = "the reasons for missing values are left out"

// userMissing is what a variable declares missing: single values, or the ends of a range and perhaps one value.
type userMissing struct {
	numbers         []float64
	startsWithRange bool
	texts           []string
}

// letterOf returns the letter of a missing code such as .a, or else 0.
func letterOf(code string) byte {
	if len(code) == 2 && code[0] == '.' && 'a' <= code[1] && code[1] <= 'z' {
		return code[1]
	}
	return 0
}

// lettersUsed lists, in order, the missing codes that occur or have a label.
func (s *storedVariable) lettersUsed(codes []byte) (letters []byte) {
	for letter := byte('a'); letter <= 'z'; letter++ {
		if _, ok := s.reasonOf(letter); ok || slices.Contains(codes, letter) {
			letters = append(letters, letter)
		}
	}
	return letters
}

func (s *storedVariable) reasonOf(letter byte) (label string, ok bool) {
	at := slices.IndexFunc(s.reasons, func(l table.ValueLabel) bool { return l.Value[1] == letter })
	if at < 0 {
		return "", false
	}
	return s.reasons[at].Label, true
}

// originalValues undoes labelled.ReasonLabels, by which a code has its value's label or else the
// value itself. It returns nil unless each code has a value of its own that is free.
func (s *storedVariable) originalValues(letters []byte, free func(value string) bool) (values []string) {
	for _, letter := range letters {
		reason, ok := s.reasonOf(letter)
		var candidates []string
		for _, l := range s.Values {
			if l.Label == reason {
				candidates = append(candidates, l.Value)
			}
		}
		if !slices.ContainsFunc(s.Values, func(l table.ValueLabel) bool { return l.Value == reason }) {
			candidates = append(candidates, reason)
		}
		at := slices.IndexFunc(candidates, func(value string) bool { return !slices.Contains(values, value) && free(value) })
		if !ok || at < 0 {
			return nil
		}
		values = append(values, candidates[at])
	}
	return values
}

// placeNumericCodes gives each missing code a user-missing value: the one that it had in SPSS if
// that can be, and otherwise one beyond the data.
func (s *storedVariable) placeNumericCodes(codes []byte) error {
	letters := s.lettersUsed(codes)
	if len(letters) == 0 {
		return nil
	}
	var numbers []float64
	for _, text := range s.originalValues(letters, s.isFreeNumber) {
		value, _ := numberOf(text)
		numbers = append(numbers, value)
	}
	if numbers == nil || !s.declare(numbers) {
		if numbers = s.newValues(letters); numbers == nil || !s.declare(numbers) {
			return fault.New(fault.Unsupported, "",
				"its values leave no room for user-missing values; leave it out, or the column of its reasons")
		}
	}
	var pairs []string
	for i, letter := range letters {
		pairs = append(pairs, fmt.Sprintf("%c:%s", letter, spell(numbers[i])))
	}
	s.Notes[codesNote] = strings.Join(pairs, " ")
	s.values = slices.Clone(s.values)
	for row, code := range codes {
		if code != 0 {
			s.values[row] = numbers[slices.Index(letters, code)]
		}
	}
	return nil
}

func (s *storedVariable) isFreeNumber(text string) bool {
	value, ok := numberOf(text)
	return ok && spell(value) == text && !slices.Contains(s.values, value)
}

// declare makes the numbers user-missing. It fails if that takes a range with a valid value in it.
func (s *storedVariable) declare(numbers []float64) bool {
	sorted := slices.Sorted(slices.Values(numbers))
	if len(sorted) <= mostMissingValues {
		s.missing = userMissing{numbers: sorted}
		return true
	}
	valid := slices.Clone(s.values)
	for _, l := range s.Values {
		if value, _ := numberOf(l.Value); !slices.Contains(numbers, value) {
			valid = append(valid, value)
		}
	}
	last := len(sorted) - 1
	for _, declared := range [][]float64{
		{sorted[0], sorted[last]},
		{sorted[0], sorted[last-1], sorted[last]},
		{sorted[1], sorted[last], sorted[0]},
	} {
		if !slices.ContainsFunc(valid, func(value float64) bool { return declared[0] <= value && value <= declared[1] }) {
			s.missing = userMissing{numbers: declared, startsWithRange: true}
			return true
		}
	}
	return false
}

// newValues numbers .a to .z from 901, or from 9901 and so on if the data reach so far, and labels them.
// For data of over 15 digits the numbers are negative. It returns nil if neither end has room.
func (s *storedVariable) newValues(letters []byte) (numbers []float64) {
	const mostDigits = 15
	for _, sign := range []float64{1, -1} {
		reach := 0.0
		for _, value := range s.values {
			if sign*value > reach {
				reach = sign * value
			}
		}
		for _, l := range s.Values {
			value, _ := numberOf(l.Value)
			reach = max(reach, sign*value)
		}
		for digits := 3; digits <= mostDigits; digits++ {
			if first := math.Pow10(digits) - 99; first > reach {
				return s.numberedFrom(sign*first, letters)
			}
		}
	}
	return nil
}

func (s *storedVariable) numberedFrom(first float64, letters []byte) (numbers []float64) {
	s.lose(format.Loss("missing codes are written as user-missing values, counting from " + spell(first) + " for .a"))
	for _, letter := range letters {
		value := first + math.Copysign(float64(letter-'a'), first)
		numbers = append(numbers, value)
		if reason, ok := s.reasonOf(letter); ok {
			s.Values = append(s.Values, table.ValueLabel{Value: spell(value), Label: reason})
		}
	}
	return numbers
}

// foldTextCodes gives strings their user-missing values back, and leaves out each column of codes
// that then has nothing more to say.
func foldTextCodes(variables []storedVariable, t *table.Table) ([]storedVariable, error) {
	folded := map[string]bool{}
	for j := range variables {
		s := &variables[j]
		name := table.CodesColumn(s.realName())
		if s.width == 0 || len(s.reasons) == 0 {
			continue
		}
		var column *table.Column
		if t.Has(name) {
			var err error
			if column, err = t.Column(name); err != nil {
				return nil, err
			}
		}
		folded[name] = column != nil && column.HoldsMissingCodes() && s.placeTextCodes(column)
		if !folded[name] {
			s.lose("the labels of missing codes are left out")
		}
	}
	return slices.DeleteFunc(variables, func(s storedVariable) bool { return folded[s.realName()] }), nil
}

// placeTextCodes changes nothing unless it can keep every code, with its letter.
func (s *storedVariable) placeTextCodes(column *table.Column) bool {
	letters := s.lettersUsed(nil)
	values := s.originalValues(letters, func(value string) bool {
		return len(value) <= cellSize && (value == "" || !slices.Contains(s.texts, value))
	})
	readable := []string{"a", "ab", "abc"} // A string has up to three, which are lettered in order.
	if values == nil || !slices.Contains(readable, string(letters)) {
		return false
	}
	valueOf := map[string]string{} // by code, as the reader will letter them
	for value, letter := range labelled.Letters(values) {
		valueOf["."+string(rune(letter))] = value
	}
	texts := slices.Clone(s.texts)
	for row, position := range column.Values() {
		code := column.Label(position)
		value, known := valueOf[code]
		blankIsDeclared := texts[row] == "" && slices.Contains(values, "")
		switch {
		case known && texts[row] == "":
			texts[row] = value
		case code != table.NoCode || blankIsDeclared:
			return false
		}
	}
	s.texts = texts
	s.missing = userMissing{texts: values}
	for _, value := range values {
		s.width = max(s.width, len(value))
	}
	s.segments = segmentsOf(s.width)
	return true
}
