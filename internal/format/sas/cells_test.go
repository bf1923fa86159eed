package sas

import (
	"bytes"
	"context"
	"math/rand/v2"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestCellCache(t *testing.T) {
	const rows, count, bands = 3, 240, 8
	columns := make([]column, count)
	for j := range columns {
		columns[j] = column{offset: j, width: 1}
	}
	scan := func(_ context.Context, visit func([]byte) error) error {
		for i := range rows {
			row := make([]byte, count)
			for j := range row {
				row[j] = byte(i + j)
			}
			if err := visit(row); err != nil {
				return err
			}
		}
		return nil
	}
	ask := func(order []int) *cellCache {
		cache := newCellCache(scan, rows, columns, rows*count/bands)
		for _, j := range order {
			got, err := cache.cells(j)
			check.OK(t, err)
			if !bytes.Equal(got, []byte{byte(j), byte(j + 1), byte(j + 2)}) {
				t.Fatalf("column %d is %v", j, got)
			}
		}
		return cache
	}
	inOrder := make([]int, count)
	for j := range inOrder {
		inOrder[j] = j
	}
	if cache := ask(inOrder); cache.passes != bands || len(cache.recent) != 2 {
		t.Errorf("columns in order took %d passes, and left %d bands", cache.passes, len(cache.recent))
	}
	if cache := ask(rand.New(rand.NewPCG(1, 2)).Perm(count)); cache.passes > 3*bands {
		t.Errorf("columns out of order took %d passes", cache.passes)
	}
}
