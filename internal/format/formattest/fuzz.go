package formattest

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// Fuzz checks that no input makes a reader panic, and that what it reads survives a trip through
// another format. The seeds are files in testdata.
func Fuzz(f *testing.F, reader, through format.Format, seeds ...string) {
	f.Helper()
	for _, name := range seeds {
		f.Add(Testdata(f, name))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		data, err := Open(t, reader, content)
		if err != nil {
			return
		}
		var written bytes.Buffer
		if err := through.Write(t.Context(), &written, data, format.WriteOptions{}); err != nil {
			if strings.Contains(err.Error(), "runtime error") { // A panic that was recovered.
				t.Fatal(err)
			}
			return
		}
		back := Read(t, through, written.Bytes())
		for _, name := range data.Names() {
			was := Column(t, data, name)
			if name == "" || strings.Contains(name, "\x00") || was.HoldsMissingCodes() {
				continue
			}
			is := Column(t, back, name)
			if was.Type() == table.Float && is.Type() == table.Float && SameValues(is.Values(), was.Values()) {
				continue // A float that had to be widened prints with more digits.
			}
			if got, want := Labels(is), Labels(was); !slices.Equal(got, want) {
				t.Fatalf("column %q: got %q, want %q", name, got, want)
			}
		}
	})
}
