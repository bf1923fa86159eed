package labelled

import (
	"fmt"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
)

// TextDecoder decodes the strings of a file that does not say its encoding. It is safe for concurrent use.
type TextDecoder struct {
	named   encoding.Encoding // by the user, or nil
	assumed atomic.Bool
}

// NewTextDecoder returns the decoder for options that have been checked.
func NewTextDecoder(options format.ReadOptions) *TextDecoder {
	d := new(TextDecoder)
	if options.Encoding != "" {
		d.named, _ = text.Encoding(options.Encoding)
	}
	return d
}

// Decode takes a field for the encoding that was named, or else for UTF-8, or else for Windows-1252.
func (d *TextDecoder) Decode(field []byte) string {
	if d.named == nil && !utf8.Valid(field) {
		d.assumed.Store(true)
	}
	return text.DecodeField(field, d.named)
}

// KeepsASCII reports whether text of seven-bit bytes is sure to need no decoding.
func (d *TextDecoder) KeepsASCII() bool { return d.named == nil }

// Warnings says whether an encoding has had to be assumed so far.
func (d *TextDecoder) Warnings() []string {
	if d.assumed.Load() {
		return []string{format.AssumedEncoding}
	}
	return nil
}

// Escaped spells out the bytes that are not UTF-8, as in \x81.
func Escaped(field []byte) string {
	var spelled strings.Builder
	for len(field) > 0 {
		letter, size := utf8.DecodeRune(field)
		if letter == utf8.RuneError && size == 1 {
			fmt.Fprintf(&spelled, `\x%02x`, field[0])
		} else {
			spelled.WriteRune(letter)
		}
		field = field[size:]
	}
	return spelled.String()
}
