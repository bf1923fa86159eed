package sas

import (
	"context"
	"slices"
	"sync"

	"github.com/mi/mi/internal/base/memory"
)

const memoryAdvice = "in SAS, keep fewer of its variables or rows; or use a larger machine"

// A rowScan passes over a file, and shows each row to a function that must not keep it.
type rowScan func(ctx context.Context, visit func(row []byte) error) error

// cellCache gives the columns of a file that is stored by rows and stays on disk. A pass for every
// column would be too slow, so one takes a band of neighbouring columns, and the last few bands are kept.
type cellCache struct {
	scan    rowScan
	rows    int
	columns []column
	starts  []int // the first column of each band, and then the number of columns
	most    int   // how many bands the memory has room for

	mutex  sync.Mutex
	recent []band // the latest last
	passes int
}

// band has the cells of some columns, each column's side by side.
type band struct {
	first int
	cells [][]byte
}

// bandSize is an eighth of the data, unless that is too little to be worth a pass or too much to hold.
func bandSize(rows int, columns []column) int {
	const least = 32 << 20
	width := 0
	for _, c := range columns {
		width += c.width
	}
	return int(min(int64(max(rows*width/8, least)), memory.Limit()/16))
}

func newCellCache(scan rowScan, rows int, columns []column, bandSize int) *cellCache {
	cache := &cellCache{scan: scan, rows: rows, columns: columns}
	size, largest := 0, 1
	for j, c := range columns {
		if j == 0 || size+rows*c.width > bandSize {
			cache.starts = append(cache.starts, j)
			size = 0
		}
		size += rows * c.width
		largest = max(largest, size)
	}
	cache.most = int(min(max(memory.Limit()/4/int64(largest), 1), int64(len(cache.starts))))
	cache.starts = append(cache.starts, len(columns))
	return cache
}

// cells returns the stored bytes of a column. It is safe for concurrent use.
func (c *cellCache) cells(j int) ([]byte, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, b := range c.recent {
		if j >= b.first && j < b.first+len(b.cells) {
			return b.cells[j-b.first], nil
		}
	}
	c.recent = slices.Delete(c.recent, 0, max(len(c.recent)+1-c.capacity(), 0))
	next, _ := slices.BinarySearch(c.starts, j+1)
	b, err := c.readBand(c.starts[next-1], c.starts[next])
	if err != nil {
		return nil, err
	}
	c.recent = append(c.recent, b)
	c.passes++
	return b.cells[j-b.first], nil
}

// capacity is two bands, which serves columns that are asked for in order. It doubles each time
// that there have been as many passes as bands, so that no other order takes many more.
func (c *cellCache) capacity() int {
	rounds := c.passes / (len(c.starts) - 1)
	return min(2<<min(rounds, 16), c.most)
}

func (c *cellCache) readBand(first, end int) (band, error) {
	columns := c.columns[first:end]
	cells := make([][]byte, len(columns))
	for j, column := range columns {
		if err := memory.Require(float64(c.rows)*float64(column.width+8), "reading it", memoryAdvice); err != nil {
			return band{}, err
		}
		cells[j] = make([]byte, 0, c.rows*column.width)
	}
	err := c.scan(context.Background(), func(row []byte) error {
		for j := range columns {
			cells[j] = append(cells[j], columns[j].cell(row)...)
		}
		return nil
	})
	return band{first, cells}, err
}
