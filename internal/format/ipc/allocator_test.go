package ipc

import (
	"bytes"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table/arrays"
)

func TestCompressedBatchesStayUnderTheMemoryLimit(t *testing.T) {
	const rows = 500_000 // 4 MB
	zeros, err := arrays.FromNumbers(arrow.PrimitiveTypes.Float64, make([]float64, rows))
	check.OK(t, err)
	schema := arrow.NewSchema([]arrow.Field{{Name: "x", Type: zeros.DataType()}}, nil)
	var content bytes.Buffer
	writer := ipc.NewWriter(&content, ipc.WithSchema(schema), ipc.WithZstd())
	for range 3 {
		check.OK(t, writer.Write(array.NewRecordBatch(schema, []arrow.Array{zeros}, rows)))
	}
	check.OK(t, writer.Close())
	if got := formattest.Read(t, Stream, content.Bytes()).Rows(); got != 3*rows {
		t.Errorf("got %d rows", got)
	}

	limit := memory.Limit
	defer func() { memory.Limit = limit }()
	memory.Limit = func() int64 { return 10e6 }
	_, err = formattest.Open(t, Stream, content.Bytes())
	check.Error(t, err, "needs about 12 MB")
}
