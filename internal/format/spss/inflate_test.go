package spss

import (
	"bytes"
	"compress/zlib"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestBlocksInflateAlikeWhateverTheTrailerLists(t *testing.T) {
	parts := []string{"first", "", strings.Repeat("third", 1000), "fourth", "fifth"}
	var file bytes.Buffer
	var sizes []int64
	for _, part := range parts {
		before := file.Len()
		w := zlib.NewWriter(&file)
		_, err := io.WriteString(w, part)
		check.OK(t, err)
		check.OK(t, w.Close())
		sizes = append(sizes, int64(file.Len()-before))
	}
	for name, listed := range map[string][]int64{
		"every block":    sizes,
		"none":           nil,
		"too few":        sizes[:3],
		"too many":       append(slices.Clone(sizes), 5),
		"two as one":     {sizes[0], sizes[1], sizes[2] + sizes[3], sizes[4]},
		"one cut short":  {sizes[0], sizes[1], sizes[2] - 1, sizes[3] + 1},
		"beyond the end": {1 << 30},
	} {
		z := blockInflater{
			file: bytes.NewReader(file.Bytes()), end: int64(file.Len()), sizes: listed, inflated: make([]bytes.Buffer, 2),
		}
		got, err := io.ReadAll(readerFunc(func(p []byte) (int, error) { return z.read(t.Context(), p) }))
		if err != nil || string(got) != strings.Join(parts, "") {
			t.Errorf("%s: got %d bytes, %v", name, len(got), err)
		}
		if name == "every block" && z.next != z.end {
			t.Errorf("only %d of %d bytes were inflated side by side", z.next, z.end)
		}
	}
}
