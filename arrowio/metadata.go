package arrowio

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
)

const (
	// arrowSchemaKey holds what Parquet's own types cannot say: factors, time
	// zones and column metadata.
	arrowSchemaKey = "ARROW:schema"
	pandasKey      = "pandas"
)

// decodeArrowSchema returns nil for a schema that cannot be read; the Parquet
// types then stand alone.
func decodeArrowSchema(encoded string) *arrow.Schema {
	message, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil {
		return nil
	}
	reader, err := ipc.NewReader(bytes.NewReader(message), ipc.WithMetadataSizeLimit(int64(len(message))))
	if err != nil {
		return nil
	}
	return reader.Schema()
}

func encodeArrowSchema(schema *arrow.Schema) (string, error) {
	var message bytes.Buffer
	payload := ipc.GetSchemaPayload(schema, allocator)
	_, err := payload.WritePayload(&message)
	return base64.StdEncoding.EncodeToString(message.Bytes()), err
}

// currentMetadata returns the table's metadata without what pandas recorded of
// columns that have since been widened, which it would try to narrow again.
func (t *Table) currentMetadata() arrow.Metadata {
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
	return e.read == nil && e.field.Type.ID() == arrow.FLOAT64 && described.Type != "float64"
}

func withoutKey(metadata arrow.Metadata, key string) arrow.Metadata {
	at := metadata.FindKey(key)
	if at < 0 {
		return metadata
	}
	return arrow.NewMetadata(slices.Delete(slices.Clone(metadata.Keys()), at, at+1), slices.Delete(slices.Clone(metadata.Values()), at, at+1))
}
