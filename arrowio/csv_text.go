package arrowio

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/mi/mi/internal/memory"
	"github.com/mi/mi/internal/text"
)

const (
	// textMemory is the memory that a text file takes to read, per byte.
	textMemory  = 5
	longestLine = 16 << 20
)

// plainText returns a text file as UTF-8, and whether its encoding had to be assumed.
func (o ReadOptions) plainText(content readerAt) (plain []byte, assumed bool, err error) {
	if plain, err = readAll(content, textMemory); err != nil {
		return nil, false, err
	}
	if bytes.HasPrefix(plain, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(bytes.NewReader(plain))
		if err == nil {
			plain, err = readStream(unzipped)
		}
		if err != nil && !errors.Is(err, errTooMuch) {
			err = damaged(err)
		}
		if err != nil {
			return nil, false, err
		}
	}
	if plain, assumed, err = text.Decode(plain, o.Encoding); errors.Is(err, text.ErrBinary) {
		err = errors.New("it is not Parquet, Arrow, Stata, SAS transport or text; export it as one of those")
	}
	return bytes.TrimRight(plain, "\x1a"), assumed, err // DOS ended files so.
}

var errTooMuch = errors.New("it is too large for the memory here")

// readStream reads something of unknown length, as far as it could be used.
func readStream(r io.Reader) ([]byte, error) {
	most := memory.Limit() / textMemory
	all, err := io.ReadAll(io.LimitReader(r, most+1))
	if int64(len(all)) > most {
		return nil, fmt.Errorf("%w, at more than %d MB; convert it to Parquet, in pieces or on a larger machine", errTooMuch, most/1e6)
	}
	return all, err
}

// tidy works in place. Outside quotes it makes every line end a line feed, and removes the
// padding after a closing quote, neither of which package csv allows for.
func tidy(content []byte) ([]byte, error) {
	out, line, lineStart := content[:0], 1, 0
	quoted, closed := false, false
	for i := range content {
		b := content[i]
		switch {
		case b == '"':
			quoted, closed = !quoted, quoted
		case quoted:
		case b == ' ' && closed && isPadding(content[i:]):
			continue
		case b == '\r':
			if rest := bytes.TrimLeft(content[i:min(i+3, len(content))], "\r"); len(rest) > 0 && rest[0] == '\n' {
				continue
			}
			b, closed = '\n', false
		default:
			closed = false
		}
		if out = append(out, b); b == '\n' {
			line, lineStart = line+1, len(out)
		} else if len(out)-lineStart > longestLine {
			return nil, fmt.Errorf("line %d is longer than the limit of %d MB; check that the file is CSV", line, longestLine>>20)
		}
	}
	return out, nil
}

// isPadding reports whether the spaces end a cell, as against separating two.
func isPadding(rest []byte) bool {
	rest = bytes.TrimLeft(rest[:min(len(rest), 256)], " ")
	return len(rest) == 0 || bytes.IndexByte([]byte(",;\t|\r\n"), rest[0]) >= 0
}
