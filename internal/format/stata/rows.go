package stata

import (
	"context"
	"encoding/binary"
	"io"
	"slices"
	"sync"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/table"
)

// rowStore is the data of a file, which stay on disk until a column is asked for.
//
// They are stored row by row, so that getting at one column means reading them all. So as not to
// do that for each, a pass takes a band of neighbouring columns, and the latest bands are kept.
type rowStore struct {
	content io.ReaderAt
	start   int64 // of the first row
	rows    int
	workers int
	offsets []int // of each variable within a row, and then of the row's end
	edges   []int // the first variable of each band, and then the number of variables

	mu     sync.Mutex
	kept   []keptBand // oldest first
	passes int
}

type keptBand struct {
	number  int
	columns func() ([][]byte, error)
}

const (
	blockBytes     = 1 << 18 // read at a time, and small enough to stay in the processor's cache
	leastBandBytes = 1 << 25
	mostBands      = 12
	bandsKept      = 2
)

func (s *rowStore) rowWidth() int { return s.offsets[len(s.offsets)-1] }

func (s *rowStore) cellWidth(j int) int { return s.offsets[j+1] - s.offsets[j] }

// divide sets the edges of bands that have at least so many bytes each, but for the last.
func (s *rowStore) divide(leastBytes int) {
	width := max(s.rowWidth()/mostBands, leastBytes/max(s.rows, 1), 1)
	variables := len(s.offsets) - 1
	s.edges = []int{0}
	for j := 1; j < variables; j++ {
		if first := s.edges[len(s.edges)-1]; s.offsets[j]-s.offsets[first] >= width {
			s.edges = append(s.edges, j)
		}
	}
	s.edges = append(s.edges, variables)
}

// eachBlock reads all the rows, a few at a time and on every core. Workers are numbered below s.workers.
func (s *rowStore) eachBlock(ctx context.Context, visit func(worker, firstRow int, block []byte)) error {
	width := s.rowWidth()
	perBlock := max(blockBytes/width, 1)
	buffers := make([][]byte, s.workers)
	return parallel.For(ctx, s.workers, (s.rows+perBlock-1)/perBlock, func(worker, i int) error {
		row := i * perBlock
		if buffers[worker] == nil {
			buffers[worker] = make([]byte, min(perBlock, s.rows)*width)
		}
		block := buffers[worker][:min(perBlock, s.rows-row)*width]
		if n, err := s.content.ReadAt(block, s.start+int64(row)*int64(width)); n < len(block) {
			return table.Damaged(err)
		}
		visit(worker, row, block)
		return nil
	})
}

// gather copies a variable's cells in a block of rows to the start of dst, and returns that part of it.
func (s *rowStore) gather(dst, block []byte, j int) []byte {
	stride, width := s.rowWidth(), s.cellWidth(j)
	dst = dst[:len(block)/stride*width]
	from := s.offsets[j]
	for to := 0; to < len(dst); to += width {
		switch width { // The usual widths are a single move each.
		case 1:
			dst[to] = block[from]
		case 2:
			binary.NativeEndian.PutUint16(dst[to:], binary.NativeEndian.Uint16(block[from:]))
		case 4:
			binary.NativeEndian.PutUint32(dst[to:], binary.NativeEndian.Uint32(block[from:]))
		case 8:
			binary.NativeEndian.PutUint64(dst[to:], binary.NativeEndian.Uint64(block[from:]))
		default:
			copy(dst[to:to+width], block[from:])
		}
		from += stride
	}
	return dst
}

// cells returns a variable's cells end to end, which the caller must not change.
func (s *rowStore) cells(j int) ([]byte, error) {
	after, _ := slices.BinarySearch(s.edges, j+1)
	number := after - 1
	columns, err := s.band(number).columns()
	if err != nil {
		return nil, err
	}
	return columns[j-s.edges[number]], nil
}

func (s *rowStore) band(number int) keptBand {
	s.mu.Lock()
	defer s.mu.Unlock()
	if at := slices.IndexFunc(s.kept, func(b keptBand) bool { return b.number == number }); at >= 0 {
		return s.kept[at]
	}
	s.passes++
	// A caller who keeps coming back to bands would pay a pass for each column, so all are then kept.
	if len(s.kept) >= bandsKept && s.passes <= 2*len(s.edges) {
		s.kept = slices.Delete(s.kept, 0, 1)
	}
	band := keptBand{number, sync.OnceValues(func() ([][]byte, error) {
		return s.readColumns(s.edges[number], s.edges[number+1])
	})}
	s.kept = append(s.kept, band)
	return band
}

// readColumns returns the cells of the variables from first up to end.
func (s *rowStore) readColumns(first, end int) ([][]byte, error) {
	size := float64(s.rows) * float64(s.offsets[end]-s.offsets[first])
	if err := memory.Require(size, "reading it", tooLargeAdvice); err != nil {
		return nil, err
	}
	columns := make([][]byte, end-first)
	for i := range columns {
		columns[i] = make([]byte, s.rows*s.cellWidth(first+i))
	}
	// A column is asked for after the context of the opening may have ended.
	err := s.eachBlock(context.Background(), func(_, firstRow int, block []byte) {
		for i := range columns {
			s.gather(columns[i][firstRow*s.cellWidth(first+i):], block, first+i)
		}
	})
	return columns, err
}

const tooLargeAdvice = "split it in Stata, or use a larger machine"
