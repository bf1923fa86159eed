package table

import (
	"math"
	"slices"
	"strings"
)

// LevelSet numbers labels in order of first appearance.
type LevelSet struct {
	codes  map[string]int
	levels []string
}

// Levels returns the labels in order.
func (s *LevelSet) Levels() []string { return s.levels }

// Add returns a label's number, giving it the next if it is new.
func (s *LevelSet) Add(label string) int {
	code, ok := s.codes[label]
	if !ok {
		if s.codes == nil {
			s.codes = map[string]int{}
		}
		// The label may point into a buffer that is large, or about to be reused.
		label = strings.Clone(label)
		code = len(s.levels)
		s.codes[label] = code
		s.levels = append(s.levels, label)
	}
	return code
}

// recode returns a column's values, with any categories numbered as in the set, which gains those it lacks.
func (s *LevelSet) recode(c *Column) []float64 {
	if c.typ != Category {
		return c.values
	}
	codes := make([]float64, len(c.levels))
	for i, level := range c.levels {
		codes[i] = float64(s.Add(level))
	}
	values := slices.Clone(c.values)
	for row, value := range values {
		if !math.IsNaN(value) {
			values[row] = codes[int(value)]
		}
	}
	return values
}
