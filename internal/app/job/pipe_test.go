package job

import (
	"io"
	"os"
	"testing"

	"github.com/mi/mi/internal/check"
)

func TestPartsRefuseWhatCannotBeReadAgain(t *testing.T) {
	for _, path := range []string{"-", os.DevNull} {
		check.Error(t, digest(io.Discard, path), "save it to a file")
	}
}
