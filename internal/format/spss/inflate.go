package spss

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/klauspost/compress/zlib"

	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/format/labelled"
)

// dataOf returns the bytes of the cases, inflated if need be.
func dataOf(ctx context.Context, file *io.SectionReader, d *dictionary) (io.Reader, error) {
	data := io.NewSectionReader(file, d.dataStart, file.Size()-d.dataStart)
	if d.compression != zlibBytecode {
		return data, nil
	}
	header := fields{source: data, left: data.Size(), order: d.order}
	start := header.int64()
	trailer := header.int64()
	trailerSize := header.int64()
	switch {
	case header.err != nil || trailer > file.Size() || trailerSize > file.Size()-trailer:
		return nil, labelled.ErrShort
	case start != d.dataStart || trailer < start+zlibHeaderSize:
		return nil, errors.New("the offsets of its compressed blocks are wrong")
	}
	blocks := &blockInflater{file: file, next: start + zlibHeaderSize, end: trailer}
	index := io.NewSectionReader(file, trailer, trailerSize)
	blocks.sizes = blockSizes(fields{source: index, left: trailerSize, order: d.order})
	blocks.inflated = make([]bytes.Buffer, parallel.Workers(0, len(blocks.sizes)))
	return readerFunc(func(p []byte) (int, error) { return blocks.read(ctx, p) }), nil
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// blockSizes returns the compressed size of each block, as far as the trailer lists them.
func blockSizes(trailer fields) (sizes []int64) {
	const entrySize = 24 // as is the head of the trailer
	for entry := 0; trailer.left >= entrySize; entry++ {
		trailer.int64() // The offsets and the inflated size are not needed.
		trailer.int64()
		trailer.int32()
		size := int64(trailer.int32())
		if trailer.err != nil || entry > 0 && size <= 0 {
			break
		} else if entry > 0 {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

// blockInflater inflates a block on each core. The trailer's sizes are only a guide: from
// a block that is not as listed, it leaves the rest to an inflater, which needs no list.
type blockInflater struct {
	file      io.ReaderAt
	next, end int64   // of the blocks that are left
	sizes     []int64 // of those
	inflated  []bytes.Buffer
	ready     []bytes.Buffer // those of inflated that are still to be read
	rest      io.Reader
}

func (z *blockInflater) read(ctx context.Context, p []byte) (int, error) {
	for z.rest == nil {
		switch {
		case len(z.ready) == 0:
			z.inflateMore(ctx)
		case z.ready[0].Len() == 0:
			z.ready = z.ready[1:]
		default:
			return z.ready[0].Read(p)
		}
	}
	return z.rest.Read(p)
}

var errNotAsListed = errors.New("the block is not as listed")

func (z *blockInflater) inflateMore(ctx context.Context) {
	count := min(len(z.inflated), len(z.sizes))
	starts := []int64{z.next}
	for i, size := range z.sizes[:count] {
		starts = append(starts, starts[i]+size)
	}
	err := errNotAsListed
	if count > 0 && starts[count] <= z.end {
		err = parallel.For(ctx, 0, count, func(_, i int) error {
			return inflateBlock(&z.inflated[i], io.NewSectionReader(z.file, starts[i], z.sizes[i]))
		})
	}
	if err != nil {
		z.rest = &inflater{source: bufio.NewReaderSize(io.NewSectionReader(z.file, z.next, z.end-z.next), bufferSize)}
		return
	}
	z.ready, z.sizes, z.next = z.inflated[:count], z.sizes[count:], starts[count]
}

// inflateBlock reads one zlib stream, which must take up the whole block and be no longer than SPSS makes them.
func inflateBlock(dst *bytes.Buffer, block *io.SectionReader) error {
	source := bufio.NewReaderSize(block, bufferSize)
	stream, err := zlib.NewReader(source)
	if err != nil {
		return err
	}
	dst.Reset()
	const usualExpansion = 16
	dst.Grow(int(min(usualExpansion*block.Size(), zlibBlockSize)) + 2*bytes.MinRead)
	if _, err := dst.ReadFrom(io.LimitReader(stream, zlibBlockSize+1)); err != nil {
		return err
	}
	if _, err := source.Peek(1); !errors.Is(err, io.EOF) || dst.Len() > zlibBlockSize {
		return errNotAsListed
	}
	return nil
}

// inflater reads zlib streams that follow one another.
type inflater struct {
	source *bufio.Reader
	block  io.Reader
}

func (z *inflater) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if z.block == nil {
			if _, err := z.source.Peek(1); err != nil {
				return 0, err
			}
			if z.block, err = zlib.NewReader(z.source); err != nil {
				return 0, err
			}
		}
		n, err = z.block.Read(p)
		if errors.Is(err, io.EOF) {
			z.block = nil
			err = nil
		}
	}
	return n, err
}
