package table

import (
	"errors"
	"strconv"
	"testing"
)

func TestAddedColumnsCountTowardsTheLimit(t *testing.T) {
	columns := make([]*Column, MostColumns)
	for i := range columns {
		columns[i] = Floats(strconv.Itoa(i), nil)
	}
	full, err := New(columns...)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := full.With(Floats("0", nil)); err != nil {
		t.Errorf("replacing a column: %v", err)
	}
	if _, err := full.With(Floats("flag", nil)); !errors.Is(err, ErrTooManyColumns) {
		t.Errorf("adding a column: %v", err)
	}
}
