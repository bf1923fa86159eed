package arrowio

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// plainText returns a text file as UTF-8 with line feeds, undoing what the file
// itself marks: gzip and a byte-order mark.
func plainText(content readerAt) ([]byte, error) {
	text := make([]byte, content.Size())
	_, err := io.ReadFull(content, text)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(text, []byte{0x1f, 0x8b}) {
		if text, err = gunzip(text); err != nil {
			return nil, damaged(err)
		}
	}
	if len(text) > 0 && text[0] >= 0xef {
		if text, _, err = transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), text); err != nil {
			return nil, damaged(err)
		}
	}
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("it is not Parquet, Arrow or UTF-8 text; export it as one of those")
	}
	if bytes.IndexByte(text, '\n') < 0 {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	if !utf8.Valid(text) {
		line := 0
		for content := range bytes.Lines(text) {
			if line++; !utf8.Valid(content) {
				break
			}
		}
		return nil, fmt.Errorf("line %d is not UTF-8; save the file as CSV UTF-8", line)
	}
	return text, nil
}

func gunzip(compressed []byte) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}

// separatorOf returns whichever separator the header line has most of outside quotes.
func separatorOf(text []byte) rune {
	var counts [256]int
	quoted := false
	for _, b := range bytes.TrimLeft(text, "\r\n") {
		if quoted = quoted != (b == '"'); quoted {
			continue
		}
		if b == '\n' {
			break
		}
		counts[b]++
	}
	best := ','
	for _, separator := range "\t;|" {
		if counts[separator] > counts[best] {
			best = separator
		}
	}
	return best
}
