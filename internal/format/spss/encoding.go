package spss

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
)

// decoder turns the file's strings into UTF-8.
type decoder struct {
	from encoding.Encoding // nil if the file does not say
}

const undecodable = "some of its text is not in the encoding that it names; if its letters look wrong, give --encoding"

// decoder goes by the encoding that the user names, or else the file's name for it, or else its code page.
func (d *dictionary) decoder(named string) (decoder, error) {
	names := []string{named, d.encoding, codePageName(d.codePage)}
	for _, name := range names {
		if from := encodingNamed(name); from != nil {
			return decoder{from}, nil
		}
	}
	if name := cmp.Or(names...); name != "" {
		return decoder{}, fault.New(fault.Unsupported, "encoding",
			"its encoding %q is not known; name one with %s", name, fault.Option("encoding"))
	}
	return decoder{}, nil
}

func encodingNamed(name string) encoding.Encoding {
	if from, err := text.Encoding(name); err == nil {
		return from
	}
	from, _ := ianaindex.IANA.Encoding(name) // It has the code pages of DOS, and gives nil for the unknown.
	return from
}

// codePageName is empty for the codes up to 4, which old versions wrote whatever the encoding.
func codePageName(page int) string {
	names := map[int]string{
		932: "shift_jis", 936: "gbk", 949: "euc-kr", 950: "big5", 10000: "macintosh", 20127: "us-ascii",
		20866: "koi8-r", 51932: "euc-jp", 51949: "euc-kr", 54936: "gb18030", 65001: "utf-8",
	}
	switch {
	case page <= 4:
		return ""
	case names[page] != "":
		return names[page]
	case page == 874 || 1250 <= page && page <= 1258:
		return fmt.Sprint("windows-", page)
	case 28591 <= page && page <= 28606:
		return fmt.Sprint("iso-8859-", page-28590)
	}
	return fmt.Sprint("cp", page)
}

// leavesAlone reports whether decode would give the field as it is, with no warning.
func (d decoder) leavesAlone(field []byte) bool {
	return (d.from == nil || d.from == unicode.UTF8) && utf8.Valid(field)
}

// decode returns a field as UTF-8, and a warning if that took a guess. A field that cannot be
// decoded has its bytes spelled out, so that different values stay different.
func (d decoder) decode(field []byte) (decoded, warning string) {
	if d.from != nil && d.from != unicode.UTF8 {
		decoded = text.DecodeField(field, d.from)
		if strings.ContainsRune(decoded, utf8.RuneError) {
			return labelled.Escaped(field), undecodable
		}
		return decoded, ""
	}
	if utf8.Valid(field) {
		return string(field), ""
	}
	if whole, ok := withoutCutLetter(field); ok {
		return string(whole), ""
	}
	decoded = text.DecodeField(field, nil)
	if strings.ContainsRune(decoded, utf8.RuneError) {
		decoded = labelled.Escaped(field)
	}
	return decoded, format.AssumedEncoding
}

// withoutCutLetter drops the start of a last letter, which SPSS leaves when it cuts UTF-8 to a
// width. The rest must show that it is UTF-8, since "café" in Windows-1252 ends the same way.
func withoutCutLetter(field []byte) (whole []byte, ok bool) {
	start := len(field) - 1
	for start > 0 && !utf8.RuneStart(field[start]) {
		start--
	}
	whole = field[:start]
	return whole, !utf8.FullRune(field[start:]) && utf8.Valid(whole) && utf8.RuneCount(whole) < len(whole)
}
