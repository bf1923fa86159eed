package stata

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/mi/mi/internal/format/labelled"
)

// text decodes a field, and loses none of its bytes. A format that promises UTF-8 may not hold it,
// since Stata saves an old file's text as it found it.
func (r *reader) text(field []byte) string {
	field, _, _ = bytes.Cut(field, []byte{0})
	if r.unicode && utf8.Valid(field) {
		return string(field)
	}
	if r.unicode && isCutUTF8(field) {
		return labelled.Escaped(field)
	}
	decoded := r.decoder.Decode(field)
	if strings.ContainsRune(decoded, utf8.RuneError) {
		return labelled.Escaped(field)
	}
	return decoded
}

// noteEncoding shows the decoder a cell that is not UTF-8 while the file is being opened, which is
// when it can warn.
func (r *reader) noteEncoding(field []byte) {
	field, _, _ = bytes.Cut(field, []byte{0})
	if !utf8.Valid(field) {
		r.text(field)
	}
}

// isCutUTF8 reports whether text beyond ASCII is UTF-8 but for an unfinished last character.
func isCutUTF8(field []byte) bool {
	last := len(field) - 1
	for last > 0 && !utf8.RuneStart(field[last]) {
		last--
	}
	whole := field[:last]
	return !utf8.FullRune(field[last:]) && utf8.Valid(whole) && utf8.RuneCount(whole) < len(whole)
}
