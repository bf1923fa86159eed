package format

import (
	"errors"
	"io"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
)

// Input is a file to be read.
type Input struct {
	// Path names the file in messages.
	Path    string
	Content Content
	Options ReadOptions
}

// Content is a file's bytes, on disk or in memory. Only ReadAt is safe for concurrent use.
type Content interface {
	io.ReadSeeker
	io.ReaderAt
	Size() int64
}

const convertAdvice = "convert it to Parquet, in pieces or on a larger machine"

// ReadAll is for a format that is held whole, and takes some multiple of its size to read.
func ReadAll(content Content, multiple float64) ([]byte, error) {
	if err := memory.Require(multiple*float64(content.Size()), "reading it", convertAdvice); err != nil {
		return nil, err
	}
	all := make([]byte, content.Size())
	_, err := io.ReadFull(content, all)
	return all, err
}

// TextMemory is the memory that a text file takes to read, per byte. No format takes more.
const TextMemory = 5

// ErrTooLarge is what ReadStream's refusal wraps.
var ErrTooLarge = errors.New("it is too large for the memory here")

// ReadStream reads something of unknown length, as far as there is the memory to use it.
func ReadStream(r io.Reader) ([]byte, error) {
	most := memory.Limit() / TextMemory
	all, err := io.ReadAll(io.LimitReader(r, most+1))
	if int64(len(all)) > most {
		return nil, fault.New(fault.OutOfMemory, "", "%w, at more than %d MB; %s", ErrTooLarge, most/1e6, convertAdvice)
	}
	return all, err
}
