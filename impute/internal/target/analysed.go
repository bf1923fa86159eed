package target

import (
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// addAnalysed makes targets of the incomplete columns that the variables of an analysis model read.
func (s *Set) addAnalysed(variables []*formula.Expr) error {
	for _, e := range variables {
		if err := frame.Require(s.Table, e); err != nil {
			return err
		}
		for _, reference := range e.References() {
			name := reference.Word
			column, err := s.Table.Column(name)
			switch {
			case err != nil, s.byName[name] != nil:
			case slices.Contains(s.Roles.Exclude, name):
				err = reference.Locate(fault.New(fault.ConflictingOptions, "compatible",
					"%q is both in an analysis model and excluded; choose one", name))
			case FirstMissing(column) >= 0:
				err = s.add(Request{Name: name}, nil)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
