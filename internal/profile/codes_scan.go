package profile

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/base/kernel"
)

// nonAnswerLabel is wider than nonAnswer, since a codebook's labels are longer than the words in a cell.
var nonAnswerLabel = lazy(`(?i)^[-\d.:\s(\[]*(dk|n/a|don.{0,3}t know|do not know|refus(ed|al)$|` +
	`refused( to answer|\s*[/(,])|no (answer|response)$|inapplicable|not in universe|n\.?i\.?u|iap|prefer not to|` +
	`missing\s*[/(,:]|unknown\s*[/(,-]|not (applicable|ascertained|asked))`)

// CodeScan finds a column's [MissingCodes] a chunk at a time, and also the values whose labels say that they are
// no answer. Of numbers it keeps only those that the judgement rests on: the suspects, and the extremes of the rest.
type CodeScan struct {
	labelled        []float64 // as no answer
	like            *arrowio.Column
	words           map[string]bool
	suspects        map[float64]bool
	least, greatest float64
}

// NewCodeScan takes the column's value labels, by the values' text.
func NewCodeScan(labels map[string]string) *CodeScan {
	s := &CodeScan{words: map[string]bool{}, suspects: map[float64]bool{}, least: math.Inf(1), greatest: math.Inf(-1)}
	for text, label := range labels {
		value, err := strconv.ParseFloat(text, 64)
		if err == nil && (nonAnswer.matches(label) || nonAnswerLabel.matches(label)) {
			s.labelled = append(s.labelled, value)
		}
	}
	return s
}

// Add takes in some of the column's rows.
func (s *CodeScan) Add(column *arrowio.Column) {
	if column.Type() == arrowio.Category || column.IsTime() {
		for _, code := range MissingCodes(column) {
			s.words[code] = true
		}
		return
	}
	s.like = column.WithValues(nil)
	extremes := kernel.ExtremesOf(column.Values())
	if s.labelled == nil && !MayHaveCodes(column, extremes) {
		s.least = min(s.least, extremes.Least)
		s.greatest = max(s.greatest, extremes.Greatest)
		return
	}
	for _, value := range column.Values() {
		switch {
		case isSuspect(value) || slices.Contains(s.labelled, value):
			s.suspects[value] = true
		case !math.IsNaN(value):
			s.least = min(s.least, value)
			s.greatest = max(s.greatest, value)
		}
	}
}

// Codes returns those found so far, in order.
func (s *CodeScan) Codes() []string {
	codes := slices.Sorted(maps.Keys(s.words))
	if s.like == nil {
		return codes
	}
	suspects := slices.Sorted(maps.Keys(s.suspects))
	kept := slices.Clone(suspects)
	if s.least <= s.greatest {
		kept = append(kept, s.least, s.greatest)
	}
	byValue := MissingCodes(s.like.WithValues(kept))
	for _, value := range suspects {
		if text := s.like.Label(value); slices.Contains(s.labelled, value) || slices.Contains(byValue, text) {
			codes = append(codes, text)
		}
	}
	return codes
}
