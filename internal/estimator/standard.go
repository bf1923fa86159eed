package estimator

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Standard is a standard population: its share in each cell of some variables.
type Standard struct {
	// Variables are columns of the data, or expressions on them.
	Variables []*formula.Expr
	// Sum is that of the shares as they were given.
	Sum float64

	source string
	shares []float64        // by cell, summing to 1
	labels [][]string       // by cell and variable
	cells  map[string]int32 // by cellKey; Outside for one whose share is zero
}

const shareColumn = "share"

// NewStandard reads a file with a row for each cell, and a column for each variable besides the share.
// A heading that is not a column of the data is taken as an expression.
func NewStandard(file, data *arrowio.Table) (*Standard, error) {
	s := &Standard{source: file.Source(), cells: map[string]int32{}}
	names := slices.DeleteFunc(file.Names(), func(name string) bool { return name == shareColumn })
	if len(names) == 0 || !file.Has(shareColumn) {
		return nil, s.errorf("it needs a column for each variable to standardize by, and a column %q", shareColumn)
	}
	for _, name := range names {
		variable := formula.Name(name)
		if expr, err := formula.Parse(name); err == nil && !data.Has(name) {
			variable = expr
		}
		if err := frame.Require(data, variable); err != nil {
			return nil, fault.New(fault.UnknownColumn, "standardize", "the standard population %s: %w", s.source, err)
		}
		s.Variables = append(s.Variables, variable)
	}
	return s, s.readCells(file, names)
}

func (s *Standard) errorf(format string, args ...any) error {
	return fault.New(fault.InvalidData, "standardize", "the standard population %s: "+format,
		append([]any{s.source}, args...)...)
}

func (s *Standard) readCells(file *arrowio.Table, names []string) error {
	shares, err := frame.EvalNumbers(file, formula.Name(shareColumn))
	if err != nil {
		return s.errorf("%w", err)
	}
	for row, share := range shares {
		labels, err := s.labelsIn(file, names, row)
		if err != nil {
			return err
		}
		key := cellKey(labels)
		_, repeated := s.cells[key]
		switch {
		case !frame.IsFinite(share) || share < 0:
			return s.errorf("the share in row %d is missing or negative; correct it", row+1)
		case repeated:
			return s.errorf("row %d repeats %s; keep one", row+1, s.describe(labels))
		case share == 0:
			s.cells[key] = Outside
		default:
			s.cells[key] = int32(len(s.shares))
			s.shares = append(s.shares, share)
			s.labels = append(s.labels, labels)
			s.Sum += share
		}
	}
	if s.Sum == 0 {
		return s.errorf("no row has a share above zero; give each cell's")
	}
	for cell := range s.shares {
		s.shares[cell] /= s.Sum
	}
	return nil
}

func (s *Standard) labelsIn(file *arrowio.Table, names []string, row int) (labels []string, err error) {
	for _, name := range names {
		column, err := file.Column(name)
		if err != nil {
			return nil, err
		}
		if column = column.AsLabels(); column.Type() == arrowio.Other || !frame.IsFinite(column.Values()[row]) {
			return nil, s.errorf("row %d has no level of %q; fill it in, or remove the row", row+1, name)
		}
		labels = append(labels, column.Label(column.Values()[row]))
	}
	return labels, nil
}

// cellKey spells numbers and truth values one way, since two files may read the same text as different types.
func cellKey(labels []string) string {
	var key strings.Builder
	for _, label := range labels {
		if number, err := strconv.ParseFloat(label, 64); err == nil {
			label = strconv.FormatFloat(number, 'g', -1, 64)
		} else if lower := strings.ToLower(label); lower == "true" || lower == "false" {
			label = lower
		}
		key.WriteString(label + "\x00")
	}
	return key.String()
}

func (s *Standard) describe(labels []string) string {
	parts := make([]string, len(labels))
	for i, label := range labels {
		parts[i] = TermOf(s.Variables[i]) + " = " + label
	}
	return strings.Join(parts, ", ")
}
