package arrowio

import (
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

// parquetFile is an open Parquet file: one the user gave, or one column that we
// have encoded in memory.
type parquetFile struct {
	content   readerAt
	reader    *file.Reader
	footer    *metadata.FileMetaData
	groups    []int // the row groups that have rows
	fields    []*parquetField
	keyValues arrow.Metadata
	declares  bool // whether it has an Arrow schema
}

// parquetField is a top-level field. A nested one spans several leaf columns
// and schema elements.
type parquetField struct {
	file     *parquetFile
	node     schema.Node
	field    arrow.Field
	leaves   span
	elements span
}

type span struct{ from, to int }

func (f *parquetField) flat() bool {
	return f.node.Type() == schema.Primitive && f.node.RepetitionType() != parquet.Repetitions.Repeated
}

// hasValues leaves out the old timestamps, some of which no Arrow type can hold.
func (f *parquetField) hasValues() bool {
	return f.flat() && f.node.(*schema.PrimitiveNode).PhysicalType() != parquet.Types.Int96
}

func openParquet(content readerAt) (*parquetFile, error) {
	reader, err := file.NewParquetReader(content, file.WithReadProps(parquet.NewReaderProperties(allocator)))
	if err != nil {
		return nil, damaged(err)
	}
	f := &parquetFile{content: content, reader: reader, footer: reader.MetaData()}
	if f.footer.IsSetEncryptionAlgorithm() {
		return nil, errors.New("it is encrypted; export it without encryption")
	}
	var rows int64
	for i, group := range f.footer.RowGroups {
		if group.NumRows < 0 || len(group.Columns) != f.footer.Schema.NumColumns() {
			return nil, damaged(fmt.Errorf("row group %d does not fit the schema", i+1))
		}
		if group.NumRows > 0 {
			f.groups = append(f.groups, i)
		}
		rows += group.NumRows
	}
	// Some writers leave the total at zero.
	if f.footer.NumRows != rows && f.footer.NumRows != 0 {
		return nil, damaged(fmt.Errorf("its footer counts %d rows and its row groups %d", f.footer.NumRows, rows))
	}
	root := f.footer.Schema.Root()
	leaf, element := 0, 1
	for i := range root.NumFields() {
		node := root.Field(i)
		leaves, elements := countNodes(node)
		f.fields = append(f.fields, &parquetField{
			file: f, node: node, field: arrow.Field{Name: node.Name(), Nullable: true},
			leaves: span{leaf, leaf + leaves}, elements: span{element, element + elements},
		})
		leaf, element = leaf+leaves, element+elements
	}
	return f, nil
}

func countNodes(node schema.Node) (leaves, elements int) {
	group, ok := node.(*schema.GroupNode)
	if !ok {
		return 1, 1
	}
	elements = 1
	for i := range group.NumFields() {
		childLeaves, childElements := countNodes(group.Field(i))
		leaves, elements = leaves+childLeaves, elements+childElements
	}
	return leaves, elements
}

// groupSizes returns the number of rows in each row group that has any.
func (f *parquetFile) groupSizes() []int {
	sizes := make([]int, len(f.groups))
	for i, group := range f.groups {
		sizes[i] = int(f.footer.RowGroups[group].NumRows)
	}
	return sizes
}

func (f *parquetFile) rows() int {
	rows := 0
	for _, size := range f.groupSizes() {
		rows += size
	}
	return rows
}

// readMetadata applies the Arrow schema, if there is one that fits, and returns
// the rest of the file's metadata.
func (f *parquetFile) readMetadata() arrow.Metadata {
	var keys, values []string
	for _, pair := range f.footer.KeyValueMetadata() {
		if pair.Key != arrowSchemaKey {
			keys, values = append(keys, pair.Key), append(values, pair.GetValue())
			continue
		}
		declared := decodeArrowSchema(pair.GetValue())
		sameName := func(a arrow.Field, b *parquetField) bool { return a.Name == b.field.Name }
		if declared != nil && slices.EqualFunc(declared.Fields(), f.fields, sameName) {
			f.declares = true
			for i, field := range f.fields {
				field.field = declared.Field(i)
			}
		}
	}
	return arrow.NewMetadata(keys, values)
}

func readParquet(path string, content readerAt) (*Table, error) {
	f, err := openParquet(content)
	if err != nil {
		return nil, err
	}
	f.keyValues = f.readMetadata()
	for _, field := range f.fields {
		if field.field.Type == nil && field.flat() {
			field.field.Type = field.arrowType()
		}
	}
	table, err := f.table(path)
	if err == nil && len(f.groups) > 1 {
		table.chunks, table.chunk = len(f.groups), func(i int) (*Table, error) { return f.group(path, i) }
	}
	return table, err
}

func (f *parquetFile) table(source string) (*Table, error) {
	entries := make([]*entry, len(f.fields))
	for i, field := range f.fields {
		entries[i] = &entry{field: field.field, stored: field, read: field.decode}
	}
	table, err := newTable(source, f.rows(), entries)
	if err == nil {
		table.metadata, table.parquet = f.keyValues, f
	}
	return table, err
}
