package labelled

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// Escaped spells out the bytes that are not UTF-8, as in \x81.
func Escaped(field []byte) string {
	var text strings.Builder
	for len(field) > 0 {
		letter, size := utf8.DecodeRune(field)
		if letter == utf8.RuneError && size == 1 {
			fmt.Fprintf(&text, `\x%02x`, field[0])
		} else {
			text.WriteRune(letter)
		}
		field = field[size:]
	}
	return text.String()
}
