package parquet

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func TestImportingLeavesArrowsCodecsAlone(t *testing.T) {
	arrows := reflect.TypeFor[compress.Compression]().PkgPath()
	for number := range compress.Compression(64) {
		if codec, err := compress.GetCodec(number); err == nil && reflect.TypeOf(codec).PkgPath() != arrows {
			t.Errorf("the codec registered for %s is a %T", number, codec)
		}
	}
	if builtIn(compress.Codecs.Snappy) == nil {
		t.Error("Snappy is not registered")
	}
}

func TestOurSnappyReadsAFileThatNamesTheStandardOne(t *testing.T) {
	data, err := table.New(table.Floats("x", []float64{1, 2}))
	check.OK(t, err)
	codecOf := func(footer *metadata.FileMetaData) compress.Compression {
		return compress.Compression(footer.RowGroups[0].Columns[0].MetaData.Codec)
	}
	for range 2 { // The second time the chunk is copied.
		content := formattest.Write(t, Format, data)
		plain, err := file.NewParquetReader(bytes.NewReader(content))
		check.OK(t, err)
		if written := codecOf(plain.MetaData()); written != compress.Codecs.Snappy {
			t.Fatalf("the file names the codec %d", written)
		}
		data = formattest.Read(t, Format, content)
		if _, err := compress.Decode(builtIn(codecOf(fileOf(data).footer)), nil, nil); err != nil {
			t.Errorf("a page with an empty body is refused: %v", err)
		}
	}
}
