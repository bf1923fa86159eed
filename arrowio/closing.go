package arrowio

import (
	"bytes"
	"io"
	"os"
	"runtime"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/parquet"
)

// largestHeld is the size up to which a file that is not Parquet is read whole.
const largestHeld = 4 << 20

// outlivingClose returns a file's content, and what the table is to close. Programs may use the table of a CSV,
// Stata or SAS file after they close it, though its columns are read only when they are asked for.
// So a small file is read whole, and a large one is left for the garbage collector to close.
func outlivingClose(content format.Content, file *os.File) (format.Content, io.Closer, error) {
	_, isHeld := content.(*bytes.Reader)
	switch {
	case isHeld || parquet.Format.Recognize(headOf(content), ""):
		return content, file, nil
	case content.Size() <= largestHeld:
		all, err := format.ReadAll(content, 1)
		return bytes.NewReader(all), file, err
	case runtime.GOOS == "windows": // There, an open file cannot be removed.
		return content, file, nil
	}
	return content, nil, nil
}
