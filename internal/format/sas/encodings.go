package sas

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/format/labelled"
)

// encodingNames has SAS's numbers for the encodings that --encoding can name too.
var encodingNames = map[byte]string{
	20: "utf-8", 29: "latin1", 30: "iso-8859-2", 31: "iso-8859-3", 32: "iso-8859-4", 33: "iso-8859-5",
	34: "iso-8859-6", 35: "iso-8859-7", 36: "iso-8859-8", 37: "iso-8859-9", 38: "iso-8859-10", 39: "iso-8859-11",
	40: "iso-8859-15", 49: "ibm866", 51: "windows-874", 60: "windows-1250", 61: "windows-1251", 62: "windows-1252",
	63: "windows-1253", 64: "windows-1254", 65: "windows-1255", 66: "windows-1256", 67: "windows-1257",
	68: "windows-1258", 69: "macintosh", 118: "big5", 123: "big5", 125: "gbk", 126: "gbk", 134: "euc-jp",
	136: "shift_jis", 138: "shift_jis", 140: "euc-kr", 141: "euc-kr", 142: "euc-kr", 167: "iso-2022-jp",
	205: "gb18030", 227: "iso-8859-14", 246: "x-mac-cyrillic",
}

var codePages = map[byte]encoding.Encoding{
	41: charmap.CodePage437, 42: charmap.CodePage850, 43: charmap.CodePage852, 45: charmap.CodePage858,
	46: charmap.CodePage862, 48: charmap.CodePage865, 58: charmap.CodePage860, 59: charmap.CodePage863,
}

// encodingOf returns the encoding that the user names, or else the file's. It is nil if neither says.
func encodingOf(number byte, named string) (encoding.Encoding, error) {
	const unspecified, ascii, anyEncoding = 0, 28, 204
	switch {
	case named != "":
		return text.Encoding(named)
	case number == unspecified || number == ascii || number == anyEncoding:
		return nil, nil
	case codePages[number] != nil:
		return codePages[number], nil
	case encodingNames[number] != "":
		return text.Encoding(encodingNames[number])
	}
	return nil, fault.New(fault.Unsupported, "encoding",
		"its text is in SAS's encoding number %d, which is not read; name one that fits it with %s",
		number, fault.Option("encoding"))
}

// decodeText drops the padding of a field, and returns it as UTF-8. If the encoding has no character for
// some byte, as when SAS has cut one short, the bytes are spelled out so that different values stay different.
func decodeText(field []byte, from encoding.Encoding) string {
	field = unpadded(field)
	if isASCII(field) {
		return string(field)
	}
	decoded := text.DecodeField(field, from)
	if strings.ContainsRune(decoded, utf8.RuneError) {
		return labelled.Escaped(field)
	}
	return decoded
}

func unpadded(field []byte) []byte { return bytes.TrimRight(field, " \x00") }

// isASCII reports whether text reads the same in every encoding.
func isASCII(field []byte) bool {
	const escape = 0x1b // ISO 2022 spells other alphabets in ASCII after it.
	for _, b := range field {
		if b >= utf8.RuneSelf || b == escape {
			return false
		}
	}
	return true
}
