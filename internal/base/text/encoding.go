// Package text reads text as people save it, and keeps it text in a spreadsheet.
package text

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/mi/mi/fault"
)

// Encoding returns the encoding of that name.
func Encoding(name string) (encoding.Encoding, error) {
	named, err := htmlindex.Get(name)
	if err != nil {
		return nil, fault.New(fault.InvalidOption, "encoding",
			"unknown encoding %q; use a name such as utf-8, windows-1252, windows-1250, macintosh or shift_jis", name)
	}
	return named, nil
}

// marked returns the encoding that a byte-order mark or a pattern of zeros shows, or nil.
func marked(content []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(content, []byte(prefix)) }
	// In UTF-16, every other byte of ASCII text is zero.
	wide := len(content) >= 4 && len(content)%2 == 0
	zerosSecond := wide && content[0] != 0 && content[1] == 0 && content[2] != 0 && content[3] == 0
	zerosFirst := wide && content[0] == 0 && content[1] != 0 && content[2] == 0 && content[3] != 0
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zerosSecond:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zerosFirst:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// MeansUTF8 reports whether Decode, given this name, leaves valid UTF-8 as it is.
func MeansUTF8(name string) bool {
	return name == "" || strings.EqualFold(strings.ReplaceAll(name, "-", ""), "utf8")
}

// Decode returns a file as UTF-8. Its encoding is what it marks, or else the one named, or
// else UTF-8, or else Windows-1252 if that gives Western words; assumed reports the last.
func Decode(content []byte, name string) (decoded []byte, assumed bool, err error) {
	from := marked(content)
	content, hasMark := bytes.CutPrefix(content, []byte("\ufeff"))
	if from == nil && !hasMark && !MeansUTF8(name) {
		if from, err = Encoding(name); err != nil {
			return nil, false, err
		}
	}
	if from == nil && bytes.IndexByte(content, 0) < 0 && !utf8.Valid(content) {
		if hasMark || name != "" || !looksWestern(content) {
			return nil, false, fault.New(fault.AmbiguousFile, "encoding",
				"line %d is not UTF-8; name the file's encoding with %s, or save it as UTF-8",
				firstInvalidLine(content), fault.Option("encoding"))
		}
		from, assumed = charmap.Windows1252, true
	}
	if from != nil {
		content, err = from.NewDecoder().Bytes(content)
	}
	if err != nil || bytes.IndexByte(content, 0) >= 0 {
		return nil, false, ErrBinary
	}
	return bytes.TrimLeft(content, "\ufeff"), assumed, nil
}

// ErrBinary means that a file is not text.
var ErrBinary = errors.New("it is not text")

// DecodeField is Decode for one string of a binary file that does not say its encoding.
func DecodeField(field []byte, from encoding.Encoding) string {
	if from == nil && utf8.Valid(field) {
		return string(field)
	} else if from == nil {
		from = charmap.Windows1252
	}
	decoded, _ := from.NewDecoder().Bytes(field) // It replaces what it cannot decode.
	return string(decoded)
}

func firstInvalidLine(content []byte) int {
	number := 0
	for line := range bytes.Lines(content) {
		number++
		if !utf8.Valid(line) {
			break
		}
	}
	return number
}

// looksWestern rules out other alphabets, whose letters come in runs; bytes that Western text
// has no use for; and a mixture with UTF-8.
func looksWestern(content []byte) bool {
	const unlikely = "\x81\x83\x86\x87\x88\x89\x8b\x8d\x8e\x8f\x90\x98\x9b\x9d\x9f" +
		"\xa4\xa5\xa6\xa8\xac\xaf\xb3\xb6\xb8\xb9"
	run := 0
	for i, b := range content {
		if b < utf8.RuneSelf {
			run = 0
			continue
		}
		run++
		startsUTF8 := b == 0xc3 && i+1 < len(content) && content[i+1]&0xc0 == 0x80
		if run > 3 || strings.IndexByte(unlikely, b) >= 0 || startsUTF8 {
			return false
		}
	}
	return true
}
