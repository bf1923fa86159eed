package release

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"sync"
)

const (
	blockSize = 1 << 20
	// blocksAhead is how far the writing may run ahead of the hash.
	blocksAhead = 6
)

type block struct {
	data [blockSize]byte
	size int
}

var spareBlocks = sync.Pool{New: func() any { return new(block) }}

// hashingWriter writes a file in blocks, and hashes them on another core. SHA-256 cannot be shared
// among cores, and takes longer than reading and writing together, so it should never wait for those.
type hashingWriter struct {
	file     io.Writer
	current  *block // nil if it would be empty
	written  chan *block
	checksum chan string
}

// newHashingWriter starts a goroutine, which ends with finish.
func newHashingWriter(file io.Writer) *hashingWriter {
	w := &hashingWriter{file: file, written: make(chan *block, blocksAhead), checksum: make(chan string)}
	go func() {
		hash := sha256.New()
		for b := range w.written {
			hash.Write(b.data[:b.size])
			spareBlocks.Put(b)
		}
		w.checksum <- hex.EncodeToString(hash.Sum(nil))
	}()
	return w
}

func (w *hashingWriter) Write(p []byte) (int, error) {
	n, err := w.ReadFrom(bytes.NewReader(p))
	return int(n), err
}

// ReadFrom lets a column that is copied from the input be read straight into a block.
func (w *hashingWriter) ReadFrom(r io.Reader) (total int64, err error) {
	for err == nil {
		if w.current == nil {
			w.current = spareBlocks.Get().(*block)
			w.current.size = 0
		}
		var n int
		n, err = r.Read(w.current.data[w.current.size:])
		w.current.size += n
		total += int64(n)
		if w.current.size == blockSize {
			if err := w.flush(); err != nil {
				return total, err
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return total, nil
	}
	return total, err
}

func (w *hashingWriter) flush() error {
	b := w.current
	if b == nil {
		return nil
	}
	w.current = nil
	_, err := w.file.Write(b.data[:b.size])
	w.written <- b
	return err
}

// finish writes what is left, and returns the checksum of it all.
func (w *hashingWriter) finish() (string, error) {
	err := w.flush()
	close(w.written)
	return <-w.checksum, err
}
