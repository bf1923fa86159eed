package table

import (
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
)

// WithMissingCodes returns the table with some codes of one column made missing. It decodes nothing, keeps the
// table's chunks, and closes with it.
func (t *Table) WithMissingCodes(name string, codes []string) *Table {
	at, ok := t.index[name]
	if !ok {
		return t
	}
	original := t.entries[at]
	derived := *t
	derived.entries = slices.Clone(t.entries)
	// It declares no type, since a code may be all that kept the column from being numbers.
	field := arrow.Field{Name: name, Nullable: true, Metadata: original.field.Metadata}
	derived.entries[at] = NewEntry(field, func() (arrow.Array, error) {
		column, err := original.decode()
		if err != nil {
			return nil, err
		}
		if column.typ == Other {
			return original.Array()
		}
		return column.WithMissingCodes(codes).Array()
	})
	if t.chunks > 0 {
		derived.chunk = func(i int) (*Table, error) {
			chunk, err := t.chunk(i)
			if err != nil {
				return nil, err
			}
			return chunk.WithMissingCodes(name, codes), nil
		}
	}
	return &derived
}

// Labels returns what the file says of a column and of its values, without decoding it.
func (t *Table) Labels(name string) (variable string, values []ValueLabel) {
	at, ok := t.index[name]
	if !ok {
		return "", nil
	}
	column := Column{field: t.entries[at].field}
	return column.Description(), column.ValueLabels()
}
