package csv

import (
	"bytes"
	"fmt"

	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
)

const (
	longestLine  = 16 << 20
	endOfDOSFile = 0x1a
)

// plainText returns a text file as UTF-8, and whether its encoding had to be assumed.
// The error for a file that is not text is text.ErrBinary.
func plainText(content format.Content, encoding string) (plain []byte, assumed bool, err error) {
	if plain, err = format.ReadAll(content, format.TextMemory); err != nil {
		return nil, false, err
	}
	plain, assumed, err = text.Decode(plain, encoding)
	return bytes.TrimRight(plain, string(rune(endOfDOSFile))), assumed, err
}

// tidy works in place. Outside quotes it makes every line end a line feed, and removes the
// padding after a closing quote, neither of which package csv allows for.
func tidy(content []byte) ([]byte, error) {
	out := content[:0]
	line, lineStart := 1, 0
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
		out = append(out, b)
		if b == '\n' {
			line, lineStart = line+1, len(out)
		} else if len(out)-lineStart > longestLine {
			return nil, fmt.Errorf("line %d is longer than the limit of %d MB; check that the file is CSV",
				line, longestLine>>20)
		}
	}
	return out, nil
}

// isPadding reports whether the spaces end a cell, as against separating two.
func isPadding(rest []byte) bool {
	rest = bytes.TrimLeft(rest[:min(len(rest), 256)], " ")
	return len(rest) == 0 || bytes.IndexByte([]byte(",;\t|\r\n"), rest[0]) >= 0
}
