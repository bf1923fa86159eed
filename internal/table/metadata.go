package table

import (
	"encoding/json"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
)

// Programs record their own idea of the columns, and trust it over the file's when they read it back.
const (
	pandasKey = "pandas"
	sparkKey  = "org.apache.spark.sql.parquet.row.metadata"
)

// Metadata returns the table's metadata without what pandas or Spark recorded of columns that have since changed.
func (t *Table) Metadata() arrow.Metadata {
	metadata := t.metadata
	if schema, ok := metadata.GetValue(sparkKey); ok && !t.isAsSparkWrote(schema) {
		metadata = withoutKey(metadata, sparkKey)
	}
	at := metadata.FindKey(pandasKey)
	if at < 0 {
		return metadata
	}
	values := slices.Clone(metadata.Values())
	values[at] = t.updatedForPandas(values[at])
	return arrow.NewMetadata(metadata.Keys(), values)
}

// isAsSparkWrote reports whether the table has just the columns of Spark's schema, each as its file stores it.
func (t *Table) isAsSparkWrote(schema string) bool {
	type field struct {
		Name string `json:"name"`
	}
	var described struct {
		Fields []field `json:"fields"`
	}
	unchanged := func(f field, e *Entry) bool { return f.Name == e.field.Name && e.stored != nil }
	return json.Unmarshal([]byte(schema), &described) == nil && slices.EqualFunc(described.Fields, t.entries, unchanged)
}

// updatedForPandas leaves out the columns that are gone or have another type, from the index too.
func (t *Table) updatedForPandas(record string) string {
	var (
		pandas         map[string]json.RawMessage
		columns, index []json.RawMessage
		stale          []string
	)
	if json.Unmarshal([]byte(record), &pandas) != nil || json.Unmarshal(pandas["columns"], &columns) != nil {
		return record
	}
	columns = slices.DeleteFunc(columns, func(description json.RawMessage) bool {
		var column struct {
			Name string `json:"field_name"`
			Type string `json:"pandas_type"`
		}
		if json.Unmarshal(description, &column) != nil || column.Name == "" || t.hasPandasType(column.Name, column.Type) {
			return false
		}
		stale = append(stale, column.Name)
		return true
	})
	if len(stale) == 0 {
		return record
	}
	// All were parsed a moment ago, so they can be written.
	if json.Unmarshal(pandas["index_columns"], &index) == nil {
		pandas["index_columns"], _ = json.Marshal(slices.DeleteFunc(index, func(level json.RawMessage) bool {
			var name string
			return json.Unmarshal(level, &name) == nil && slices.Contains(stale, name)
		}))
	}
	pandas["columns"], _ = json.Marshal(columns)
	text, _ := json.Marshal(pandas)
	return string(text)
}

// hasPandasType is false, too, for a column whose type is not known until it is read.
func (t *Table) hasPandasType(name, described string) bool {
	if !t.Has(name) {
		return false
	}
	e := t.entries[t.index[name]]
	switch storage := e.field.Type; {
	case e.stored != nil:
		return true
	case storage == nil:
		return false
	case arrow.IsInteger(storage.ID()) || arrow.IsFloating(storage.ID()):
		return described == storage.Name()
	default:
		return (storage.ID() == arrow.DICTIONARY) == (described == "categorical") && described != "empty"
	}
}

func withoutKey(metadata arrow.Metadata, key string) arrow.Metadata {
	at := metadata.FindKey(key)
	if at < 0 {
		return metadata
	}
	keys := slices.Delete(slices.Clone(metadata.Keys()), at, at+1)
	values := slices.Delete(slices.Clone(metadata.Values()), at, at+1)
	return arrow.NewMetadata(keys, values)
}
