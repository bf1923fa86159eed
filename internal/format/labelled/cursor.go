package labelled

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/mi/mi/internal/table"
)

// Cursor reads a file's bytes in order. After its first failure it reads only zeros, so that a
// parser need not check each step.
type Cursor struct {
	Rest []byte // what has not been read
	Err  error  // the first failure
}

// ErrShort is the failure of a file that is cut off.
var ErrShort = errors.New("it ends too soon")

// Fail stops the reading.
func (c *Cursor) Fail(err error) {
	c.Rest = nil
	if c.Err == nil {
		c.Err = err
	}
}

// Take returns the next n bytes. If there are not so many it fails, and returns up to 1,024 zeros.
func (c *Cursor) Take(n int) []byte {
	if n < 0 || n > len(c.Rest) {
		c.Fail(ErrShort)
		return make([]byte, min(max(n, 0), 1024))
	}
	taken := c.Rest[:n:n]
	c.Rest = c.Rest[n:]
	return taken
}

// At reports whether the prefix comes next.
func (c *Cursor) At(prefix string) bool { return bytes.HasPrefix(c.Rest, []byte(prefix)) }

// Expect passes over a mark that must come next.
func (c *Cursor) Expect(mark string) {
	if !c.At(mark) && len(c.Rest) >= len(mark) {
		c.Fail(fmt.Errorf("it lacks %q", mark))
	}
	c.Take(len(mark))
}

// Damage returns any failure as it is told to a user.
func (c *Cursor) Damage() error {
	if c.Err == nil {
		return nil
	}
	return table.Damaged(c.Err)
}
