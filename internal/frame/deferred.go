package frame

import (
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/table"
)

// Deferred returns a column like another, whose values are made when they are needed.
func Deferred(like *arrowio.Column, values func() []float64) table.Deferred {
	return table.Deferred{Like: (*table.Column)(like), Values: values}
}

// WithDeferred returns a table in which such columns replace those of the same name; the rest are appended.
func WithDeferred(t *arrowio.Table, columns ...table.Deferred) (*arrowio.Table, error) {
	derived, err := (*table.Table)(t).WithDeferred(columns...)
	return (*arrowio.Table)(derived), err
}
