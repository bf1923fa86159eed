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
func ReadStream(r io.Reader) ([]byte, error) { return ReadExpecting(r, 0) }

// ReadExpecting is ReadStream with a guess at the length, which if right spares a copy of it all.
func ReadExpecting(r io.Reader, length int64) ([]byte, error) {
	most := memory.Limit() / TextMemory
	r = io.LimitReader(r, most+1)
	all := memory.Make[byte](int(min(length, most)))
	n, err := fill(all, r)
	all = all[:n]
	if err == nil {
		var rest []byte
		rest, err = io.ReadAll(r)
		if n == 0 {
			all = rest
		} else {
			all = append(all, rest...)
		}
	}
	if int64(len(all)) > most {
		return nil, fault.New(fault.OutOfMemory, "", "%w, at more than %d MB; %s", ErrTooLarge, most/1e6, convertAdvice)
	} else if errors.Is(err, io.EOF) {
		return all, nil
	}
	return all, err
}

// fill is io.ReadFull, but returns the reader's own error, so that its end is not taken for damage.
func fill(dst []byte, r io.Reader) (filled int, err error) {
	for filled < len(dst) && err == nil {
		var n int
		n, err = r.Read(dst[filled:])
		filled += n
	}
	return filled, err
}
