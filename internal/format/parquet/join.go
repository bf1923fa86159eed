package parquet

import (
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// Key is a column that the files of a partitioned directory leave to the names of their folders.
type Key struct {
	Name   string
	Values arrow.Array // one for each file
}

// joinedFiles is the layout of several files read as one.
type joinedFiles struct {
	sizes    []int
	declares bool // whether the first has an Arrow schema
}

// GroupSizes returns the number of rows in each row group of each file in turn.
func (j joinedFiles) GroupSizes() []int { return j.sizes }

// Join returns the rows of Parquet files, one file after another, with the keys as further columns.
// Columns are matched by name. One that every file stores alike can be copied as a single file's is.
func Join(source string, files []*table.Table, keys []Key) (*table.Table, error) {
	for _, file := range files {
		if err := checkColumns(file, files[0]); err != nil {
			return nil, err
		}
	}
	columns, err := matchColumns(files)
	if err != nil {
		return nil, err
	}
	layout := joinedFiles{declares: fileOf(files[0]).declares}
	var groups []groupOfFile
	for i, file := range files {
		for group, size := range fileOf(file).GroupSizes() {
			layout.sizes = append(layout.sizes, size)
			groups = append(groups, groupOfFile{i, group})
		}
	}
	if len(groups) == 0 {
		return nil, errors.New("it has no rows")
	}
	joined := table.Parts{Source: source, Metadata: fileOf(files[0]).keyValues, Layout: layout, Chunks: len(groups)}
	for _, size := range layout.sizes {
		joined.Rows += size
	}
	for _, column := range columns {
		joined.Entries = append(joined.Entries, column.entry(column.parts))
	}
	for _, key := range keys {
		joined.Entries = append(joined.Entries, key.entry(groups, layout.sizes))
	}
	joined.Chunk = func(i int) (*table.Table, error) { return groups[i].table(files, columns, keys) }
	return table.Assemble(joined)
}

func checkColumns(file, first *table.Table) error {
	if fileOf(file) == nil {
		return fmt.Errorf("%s is not Parquet; convert it, or move it out", file.Source())
	}
	for _, pair := range [][2]*table.Table{{first, file}, {file, first}} {
		for _, name := range pair[0].Names() {
			if !pair[1].Has(name) {
				return fmt.Errorf("%s has the column %q and %s does not; give every file the same columns",
					pair[0].Source(), name, pair[1].Source())
			}
		}
	}
	return nil
}

// groupOfFile is a row group, counted among those of its file that have rows.
type groupOfFile struct{ file, group int }

// table returns the row group with the columns and types of the whole.
func (g groupOfFile) table(files []*table.Table, columns []joinedColumn, keys []Key) (*table.Table, error) {
	file := fileOf(files[g.file])
	view := file.view(g.group)
	parts := table.Parts{
		Source: file.groupName(files[g.file].Source(), g.group), Rows: view.rows(),
		Metadata: fileOf(files[0]).keyValues,
		Layout:   joinedFiles{view.GroupSizes(), fileOf(files[0]).declares},
	}
	for _, column := range columns {
		part := *column.parts[g.file]
		part.file = view
		parts.Entries = append(parts.Entries, column.entry([]*storedField{&part}))
	}
	for _, key := range keys {
		parts.Entries = append(parts.Entries, key.entry([]groupOfFile{g}, view.GroupSizes()))
	}
	return table.Assemble(parts)
}

func (k Key) entry(groups []groupOfFile, sizes []int) *table.Entry {
	field := arrow.Field{Name: k.Name, Type: k.Values.DataType(), Nullable: true}
	return table.NewEntry(field, func() (arrow.Array, error) {
		var files []int32
		for i, group := range groups {
			files = append(files, slices.Repeat([]int32{int32(group.file)}, sizes[i])...)
		}
		return arrays.Take(k.Values, files)
	})
}

// joinedColumn is a column in each of the files.
type joinedColumn struct {
	parts []*storedField
	wide  arrow.DataType // the type that holds them all, or nil if they are stored alike
}

func matchColumns(files []*table.Table) ([]joinedColumn, error) {
	parts := map[string][]*storedField{}
	for _, file := range files {
		for _, field := range fileOf(file).fields {
			parts[field.field.Name] = append(parts[field.field.Name], field)
		}
	}
	var columns []joinedColumn
	for _, name := range files[0].Names() {
		column := joinedColumn{parts: parts[name]}
		if slices.ContainsFunc(column.parts, column.parts[0].storedUnlike) {
			var err error
			if column.wide, err = widestType(column.parts); err != nil {
				return nil, fault.New(fault.InvalidData, "", "column %q: %w", name, err)
			}
		}
		columns = append(columns, column)
	}
	return columns, nil
}

// storedUnlike reports whether two fields' chunks cannot stand in one column. Those of a factor
// whose levels are not text never can, since each file has its own record of the levels.
func (f *storedField) storedUnlike(other *storedField) bool {
	if !f.node.Equals(other.node) {
		return true
	}
	return f.flat() && (f.hasCodes() || other.hasCodes() || !arrow.TypeEqual(f.arrowType(), other.arrowType()))
}

// hasCodes reports whether the field is a factor whose levels are not text.
func (f *storedField) hasCodes() bool {
	_, factor := f.field.Type.(*arrow.DictionaryType)
	return factor && f.arrowType().ID() != arrow.DICTIONARY
}

// entry returns the column over all of its parts, or over one row group.
func (c joinedColumn) entry(parts []*storedField) *table.Entry {
	field := c.parts[0].field
	if c.wide == nil {
		joined := *parts[0]
		joined.field, joined.later = field, parts[1:]
		return table.EncodedEntry(field, &joined)
	}
	field.Type, field.Nullable = c.wide, true
	return table.NewEntry(field, func() (arrow.Array, error) { return decodeParts(parts, c.wide) })
}

// decodeParts joins a column from several files, each widened to a type unless that is nil.
func decodeParts(parts []*storedField, wide arrow.DataType) (arrow.Array, error) {
	values := make([]arrow.Array, len(parts))
	for i, part := range parts {
		var err error
		values[i], err = part.decodeOwn()
		if err == nil && wide != nil {
			values[i], err = widen(values[i], wide)
		}
		if err != nil {
			return nil, fmt.Errorf("in %s: %w", part.file.path, err)
		}
	}
	return table.Unify(values)
}

// groupSizes returns the number of rows in each of the field's row groups, through all of its files.
func (f *storedField) groupSizes() []int {
	sizes := f.file.GroupSizes()
	for _, part := range f.later {
		sizes = append(sizes, part.file.GroupSizes()...)
	}
	return sizes
}

// locate returns the part of the field that has one of those row groups, and its place there.
func (f *storedField) locate(group int) (*storedField, int) {
	part := f
	for i := 0; group >= len(part.file.groups); i++ {
		group -= len(part.file.groups)
		part = f.later[i]
	}
	return part, group
}

func (f *storedField) copyable() bool {
	return f.file.copyable() && !slices.ContainsFunc(f.later, func(part *storedField) bool { return !part.copyable() })
}
