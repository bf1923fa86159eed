package rdata

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

const (
	gzipStart  = "\x1f\x8b"
	bzip2Start = "BZh"
	xzStart    = "\xfd7zXZ\x00"
	zstdStart  = "\x28\xb5\x2f\xfd"

	blockSize  = 1 << 16
	sizeAdvice = "in R, save the data frame by itself, or fewer of its rows"
	bombAdvice = "save it in R with compress = FALSE"
)

// decompressed returns a file's content, whichever of R's compressions it has.
func decompressed(content format.Content) (io.Reader, error) {
	buffered := bufio.NewReaderSize(content, blockSize)
	start, _ := buffered.Peek(len(xzStart)) // A file may be shorter.
	switch head := string(start); {
	case strings.HasPrefix(head, gzipStart):
		return gzip.NewReader(buffered)
	case strings.HasPrefix(head, bzip2Start):
		return bzip2.NewReader(buffered), nil
	case strings.HasPrefix(head, xzStart):
		return xz.NewReader(buffered)
	case strings.HasPrefix(head, zstdStart):
		// With one decoder it starts no goroutine, and need not be closed.
		return zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1))
	}
	return buffered, nil
}

// guarded stops a stream when the work is cancelled, or when it proves to be a compression bomb.
type guarded struct {
	io.Reader
	cancelled        func() error
	packed, unpacked float64
	refusal          error
	ended            error // kept, since a look ahead may be the first to meet it
}

func (g *guarded) Read(p []byte) (int, error) {
	g.refusal = cmp.Or(g.cancelled(), format.CheckExpansion(g.packed, g.unpacked, bombAdvice))
	if err := cmp.Or(g.refusal, g.ended); err != nil {
		return 0, err
	}
	n, err := g.Reader.Read(p)
	g.unpacked += float64(n)
	g.ended = err
	return n, err
}

// stream reads the numbers and bytes of a file in order. After its first failure it reads only zeros,
// so that a parser need not check each step.
type stream struct {
	source *guarded
	in     *bufio.Reader
	order  binary.ByteOrder
	ascii  bool
	held   float64 // bytes of memory that the objects take
	err    error

	block, encoded []byte // scratch
}

func (s *stream) fail(err error) {
	switch {
	case s.err != nil || err == nil:
	case s.source.refusal != nil:
		s.err = s.source.refusal
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		s.err = table.Damaged(labelled.ErrShort)
	default:
		s.err = table.Damaged(err)
	}
}

// requireMemory fails unless there is room for so many bytes more.
func (s *stream) requireMemory(bytes float64) {
	if s.err == nil {
		s.err = memory.Require(s.held+bytes, "reading it", sizeAdvice)
	}
}

// finish reads to the end, where any checksum is verified, and returns what went wrong.
func (s *stream) finish() error {
	if s.ascii {
		s.skipSpace()
	}
	if _, err := s.in.ReadByte(); err == nil {
		s.fail(errors.New("more follows its first object"))
	} else if err != io.EOF {
		s.fail(err)
	}
	return s.err
}

func (s *stream) integer() int {
	if s.err != nil {
		return 0
	} else if s.ascii {
		return s.asciiInteger()
	}
	word, err := s.in.Peek(4)
	if err != nil {
		s.fail(err)
		return 0
	}
	_, _ = s.in.Discard(4) // They are in the buffer.
	return int(int32(s.order.Uint32(word)))
}

// appendBytes grows its slice only as bytes arrive, since a damaged length may be vast.
func (s *stream) appendBytes(to []byte, n int) []byte {
	for n > 0 && s.err == nil {
		step := min(n, blockSize)
		to = slices.Grow(to, step)[:len(to)+step]
		_, err := io.ReadFull(s.in, to[len(to)-step:])
		s.fail(err)
		if n -= step; n > 0 {
			s.requireMemory(2 * float64(len(to)))
		}
	}
	return to
}

// appendString reads the n bytes of a string.
func (s *stream) appendString(to []byte, n int) []byte {
	if n < 0 {
		s.fail(errors.New("it has a string of negative length"))
	} else if s.ascii {
		return s.appendASCIIString(to, n)
	}
	return s.appendBytes(to, n)
}

// elements visits n elements of the given width in bytes, in blocks and in their binary form.
func (s *stream) elements(n, width int, visit func(block []byte)) {
	for n > 0 && s.err == nil {
		step := min(n, blockSize/width)
		if s.ascii {
			s.block = s.appendASCIIElements(s.block[:0], step, width)
		} else {
			s.block = s.appendBytes(s.block[:0], step*width)
		}
		visit(s.block)
		n -= step
	}
}

// packed is a vector's bytes, in blocks that are lightly compressed. A compressed file cannot be entered
// in the middle, so every vector is kept, but most of a survey's take a fraction of their size this way.
type packed [][]byte

func (s *stream) pack(to packed, block []byte) packed {
	s.encoded = s2.Encode(s.encoded[:cap(s.encoded)], block)
	s.held += float64(len(s.encoded))
	s.requireMemory(0)
	return append(to, bytes.Clone(s.encoded))
}

// blocks yields each block as it was, in a buffer that is used again.
func (p packed) blocks(yield func([]byte) bool) {
	var block []byte
	for _, encoded := range p {
		block, _ = s2.Decode(block[:cap(block)], encoded) // It was encoded here.
		if !yield(block) {
			return
		}
	}
}
