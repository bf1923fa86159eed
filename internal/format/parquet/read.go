package parquet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// openFile is an open Parquet file: one the user gave, or some columns that we
// have encoded in memory.
type openFile struct {
	path      string
	content   format.Content
	reader    *file.Reader
	footer    *metadata.FileMetaData
	groups    []int // the row groups that have rows
	fields    []*storedField
	keyValues arrow.Metadata
	declares  bool // whether it has an Arrow schema
}

// storedField is a top-level field. A nested one spans several leaf columns
// and schema elements.
type storedField struct {
	file     *openFile
	node     schema.Node
	field    arrow.Field
	leaves   span
	elements span
	later    []*storedField // the same column in the further files of a directory
}

type span struct{ from, to int }

func (f *storedField) flat() bool {
	return f.node.Type() == schema.Primitive && f.node.RepetitionType() != parquet.Repetitions.Repeated
}

// HasValues is false for a nested field.
func (f *storedField) HasValues() bool { return f.flat() }

func open(content format.Content) (_ *openFile, err error) {
	defer table.RecoverDamage(&err)
	reader, err := file.NewParquetReader(content, file.WithReadProps(parquet.NewReaderProperties(arrays.Allocator)))
	if err != nil {
		return nil, table.Damaged(err)
	}
	f := &openFile{content: content, reader: reader, footer: reader.MetaData()}
	if f.footer.IsSetEncryptionAlgorithm() {
		return nil, errors.New("it is encrypted; export it without encryption")
	}
	var rows int64
	for i, group := range f.footer.RowGroups {
		if group.NumRows < 0 || len(group.Columns) != f.footer.Schema.NumColumns() {
			return nil, table.Damaged(fmt.Errorf("row group %d does not fit the schema", i+1))
		}
		if group.NumRows > 0 {
			f.groups = append(f.groups, i)
		}
		rows += group.NumRows
	}
	// Some writers leave the total at zero.
	if f.footer.NumRows != rows && f.footer.NumRows != 0 {
		return nil, table.Damaged(fmt.Errorf("its footer counts %d rows and its row groups %d", f.footer.NumRows, rows))
	}
	useOwnCodecs(f.footer)
	root := f.footer.Schema.Root()
	leaf, element := 0, 1
	for i := range root.NumFields() {
		node := root.Field(i)
		leaves, elements := countNodes(node)
		f.fields = append(f.fields, &storedField{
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

// GroupSizes returns the number of rows in each row group that has any.
func (f *openFile) GroupSizes() []int {
	sizes := make([]int, len(f.groups))
	for i, group := range f.groups {
		sizes[i] = int(f.footer.RowGroups[group].NumRows)
	}
	return sizes
}

func (f *openFile) rows() int {
	rows := 0
	for _, size := range f.GroupSizes() {
		rows += size
	}
	return rows
}

// readMetadata applies the Arrow schema, if there is one that fits, and returns
// the rest of the file's metadata.
func (f *openFile) readMetadata() arrow.Metadata {
	var keys, values []string
	for _, pair := range f.footer.KeyValueMetadata() {
		if pair.Key != arrowSchemaKey {
			keys, values = append(keys, pair.Key), append(values, pair.GetValue())
			continue
		}
		declared := decodeArrowSchema(pair.GetValue())
		sameName := func(a arrow.Field, b *storedField) bool { return a.Name == b.field.Name }
		if declared != nil && slices.EqualFunc(declared.Fields(), f.fields, sameName) {
			f.declares = true
			for i, field := range f.fields {
				field.field = declared.Field(i)
			}
		}
	}
	return arrow.NewMetadata(keys, values)
}

func read(_ context.Context, in format.Input) (*table.Table, error) {
	f, err := open(in.Content)
	if err != nil {
		// The library tells of this only in the text of a panic.
		if strings.Contains(err.Error(), "invalid logical type") {
			err = errors.New("a column has a logical type that is newer than this reader; export the file without it")
		}
		return nil, err
	}
	f.path = in.Path
	f.keyValues = f.readMetadata()
	for _, field := range f.fields {
		if field.field.Type == nil && field.flat() {
			field.field.Type = field.arrowType()
		}
	}
	parts := f.parts(in.Path)
	if len(f.groups) > 1 {
		parts.Chunks = len(f.groups)
		parts.Chunk = func(i int) (*table.Table, error) { return f.group(in.Path, i) }
	}
	return table.Assemble(parts)
}

func (f *openFile) parts(source string) table.Parts {
	entries := make([]*table.Entry, len(f.fields))
	for i, field := range f.fields {
		entries[i] = table.EncodedEntry(field.field, field)
	}
	return table.Parts{Source: source, Rows: f.rows(), Entries: entries, Metadata: f.keyValues, Layout: f}
}

// group returns one row group of the file, as a table of its own.
func (f *openFile) group(source string, i int) (*table.Table, error) {
	view := f.view(i)
	view.fields = make([]*storedField, len(f.fields))
	for j, field := range f.fields {
		copied := *field
		copied.file = view
		view.fields[j] = &copied
	}
	return table.Assemble(view.parts(f.groupName(source, i)))
}

// view returns the file as if it had only one of its row groups.
func (f *openFile) view(i int) *openFile {
	view := *f
	view.groups = f.groups[i : i+1]
	return &view
}

func (f *openFile) groupName(source string, i int) string {
	if len(f.groups) == 1 {
		return source
	}
	return fmt.Sprintf("%s, row group %d", source, f.groups[i]+1)
}
