package stata

import (
	"bufio"
	"fmt"
	"io"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
)

// cursor reads a file in order, without holding it. After its first failure it reads only zeros,
// so that the parser need not check each step.
type cursor struct {
	content  format.Content
	buffered *bufio.Reader
	offset   int64 // of the next byte
	err      error // the first failure
}

func (c *cursor) seek(offset int64) {
	c.offset = offset
	c.buffered = bufio.NewReaderSize(io.NewSectionReader(c.content, offset, c.content.Size()-offset), 1<<14)
}

// left returns the number of bytes that can still be read.
func (c *cursor) left() int64 {
	if c.err != nil {
		return 0
	}
	return c.content.Size() - c.offset
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// take returns the next n bytes. If there are not so many it fails, and returns up to 1,024 zeros.
func (c *cursor) take(n int) []byte {
	if n < 0 || int64(n) > c.left() {
		c.fail(labelled.ErrShort)
		return make([]byte, min(max(n, 0), 1024))
	}
	taken := make([]byte, n)
	if _, err := io.ReadFull(c.buffered, taken); err != nil {
		c.fail(err)
	}
	c.offset += int64(n)
	return taken
}

// at reports whether the prefix comes next.
func (c *cursor) at(prefix string) bool {
	next, _ := c.buffered.Peek(len(prefix)) // Too few bytes are no match.
	return c.err == nil && string(next) == prefix
}

// expect passes over a mark that must come next.
func (c *cursor) expect(mark string) {
	if string(c.take(len(mark))) != mark {
		c.fail(fmt.Errorf("it lacks %q", mark))
	}
}
