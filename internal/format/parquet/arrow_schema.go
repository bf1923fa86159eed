package parquet

import (
	"bytes"
	"encoding/base64"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/mi/mi/internal/table/arrays"
)

// arrowSchemaKey holds what Parquet's own types cannot say: factors, time zones and column metadata.
const arrowSchemaKey = "ARROW:schema"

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
	payload := ipc.GetSchemaPayload(schema, arrays.Allocator)
	_, err := payload.WritePayload(&message)
	return base64.StdEncoding.EncodeToString(message.Bytes()), err
}
