package table

import (
	"encoding/json"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
)

// pandasKey has the types that pandas gives the columns when it reads them back.
const pandasKey = "pandas"

// Metadata returns the table's metadata without what pandas recorded of
// columns that have since been widened, which it would try to narrow again.
func (t *Table) Metadata() arrow.Metadata {
	at := t.metadata.FindKey(pandasKey)
	if at < 0 {
		return t.metadata
	}
	var (
		pandas  map[string]json.RawMessage
		columns []json.RawMessage
	)
	values := slices.Clone(t.metadata.Values())
	if json.Unmarshal([]byte(values[at]), &pandas) != nil || json.Unmarshal(pandas["columns"], &columns) != nil {
		return t.metadata
	}
	current := slices.DeleteFunc(slices.Clone(columns), t.widenedSincePandas)
	if len(current) == len(columns) {
		return t.metadata
	}
	// Both were parsed a moment ago, so they can be written.
	pandas["columns"], _ = json.Marshal(current)
	text, _ := json.Marshal(pandas)
	values[at] = string(text)
	return arrow.NewMetadata(t.metadata.Keys(), values)
}

func (t *Table) widenedSincePandas(description json.RawMessage) bool {
	var described struct {
		Name string `json:"field_name"`
		Type string `json:"pandas_type"`
	}
	if json.Unmarshal(description, &described) != nil || !t.Has(described.Name) {
		return false
	}
	e := t.entries[t.index[described.Name]]
	return e.InMemory() && e.field.Type.ID() == arrow.FLOAT64 && described.Type != "float64"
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
