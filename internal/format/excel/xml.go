package excel

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"html"
	"io"
	"unicode/utf8"
)

// elements walks the XML of the large parts, the sheets and their strings, without allocating as
// package xml does for each tag. It ignores namespaces. After its first failure it finds nothing more.
type elements struct {
	pieces *bufio.Scanner
	err    error

	// Of the last start tag, until the next is read:
	name       []byte // without its prefix
	attributes []byte
	empty      bool // whether it is its own end, as in <c/>

	path   []byte // the names of the open elements, end to end
	starts []int  // of each in path
	text   []byte // between the last two tags
}

const (
	deepestNesting = 100
	longestPiece   = 4 << 20 // A cell's longest text takes a tenth of this if every character is escaped.
)

func newElements(r io.Reader) *elements {
	pieces := bufio.NewScanner(r)
	pieces.Buffer(make([]byte, 1<<14), longestPiece)
	pieces.Split(splitAfterMarkup)
	return &elements{pieces: pieces}
}

const (
	dataStart = "<![CDATA["
	dataEnd   = "]]>"
)

// splitAfterMarkup cuts off any text with the tag, comment or CDATA section that follows it.
func splitAfterMarkup(data []byte, _ bool) (int, []byte, error) {
	start := bytes.IndexByte(data, '<')
	if start < 0 {
		return 0, nil, nil
	}
	length := markupLength(data[start:])
	if length == 0 {
		return 0, nil, nil
	}
	return start + length, data[:start+length], nil
}

// markupLength returns 0 if the markup does not end within the data.
func markupLength(data []byte) int {
	if len(data) > 1 && (data[1] == '!' || data[1] == '?') {
		for _, marks := range [][2]string{{"<!--", "-->"}, {dataStart, dataEnd}, {"<?", "?>"}} {
			if rest, found := bytes.CutPrefix(data, []byte(marks[0])); found {
				if _, after, ended := bytes.Cut(rest, []byte(marks[1])); ended {
					return len(data) - len(after)
				}
				return 0
			}
		}
	}
	var quote byte
	for i, b := range data {
		switch {
		case b == quote:
			quote = 0
		case quote != 0:
		case b == '"', b == '\'':
			quote = b
		case b == '>':
			return i + 1
		}
	}
	return 0
}

func (x *elements) fail(err error) {
	if x.err == nil {
		x.err = err
	}
}

// depth is that of the element that has just started, from 1 for the root.
func (x *elements) depth() int { return len(x.starts) }

// child moves to the next child of the open element at that depth, and is false when that element ends.
func (x *elements) child(depth int) bool {
	for x.err == nil && x.depth() >= depth {
		if x.nextTag() && x.depth() == depth+1 {
			return true
		}
	}
	return false
}

func (x *elements) is(name string) bool { return string(x.name) == name }

// content returns the text of the element that has just started, which must have no children.
func (x *elements) content() string {
	if x.child(x.depth()) {
		x.fail(fmt.Errorf("the element %q stands where text should", x.name))
	}
	if !utf8.Valid(x.text) {
		x.fail(errors.New("it has text that is not UTF-8"))
	}
	return string(x.text)
}

// nextTag reads up to the next tag, and reports whether it is a start tag.
func (x *elements) nextTag() bool {
	x.text = x.text[:0]
	if x.empty {
		x.empty = false
		x.pop()
		return false
	}
	for len(x.text) <= longestPiece && x.pieces.Scan() {
		piece := x.pieces.Bytes()
		start := bytes.IndexByte(piece, '<')
		x.addText(piece[:start])
		switch markup := piece[start:]; {
		case markup[1] == '/':
			x.end(bytes.TrimSpace(markup[2 : len(markup)-1]))
			return false
		case markup[1] != '!' && markup[1] != '?':
			x.start(markup[1 : len(markup)-1])
			return true
		case bytes.HasPrefix(markup, []byte(dataStart)):
			x.text = append(x.text, markup[len(dataStart):len(markup)-len(dataEnd)]...)
		}
	}
	x.fail(x.pieces.Err())
	x.fail(errors.New("its XML ends too soon"))
	return false
}

// addText resolves references, and takes CR LF for a line feed (XML 1.0, sections 4.1 and 2.11).
func (x *elements) addText(raw []byte) {
	if len(raw) == 0 {
		return
	}
	if bytes.IndexByte(raw, '\r') >= 0 {
		raw = bytes.ReplaceAll(raw, []byte("\r\n"), []byte("\n"))
	}
	if bytes.IndexByte(raw, '&') >= 0 {
		raw = []byte(html.UnescapeString(string(raw)))
	}
	x.text = append(x.text, raw...)
}

func (x *elements) start(tag []byte) {
	tag, x.empty = bytes.CutSuffix(tag, []byte("/"))
	end, local := 0, 0
	for ; end < len(tag) && tag[end] > ' '; end++ {
		if tag[end] == ':' {
			local = end + 1
		}
	}
	x.name = tag[local:end]
	x.attributes = tag[end:]
	x.starts = append(x.starts, len(x.path))
	x.path = append(x.path, tag[:end]...)
	if x.depth() > deepestNesting {
		x.fail(fmt.Errorf("its XML is nested more than %d deep", deepestNesting))
	}
}

func (x *elements) end(name []byte) {
	if x.depth() == 0 || !bytes.Equal(name, x.pop()) {
		x.fail(fmt.Errorf("its XML ends the element %.40q out of turn", name))
	}
}

func (x *elements) pop() (name []byte) {
	last := len(x.starts) - 1
	name = x.path[x.starts[last]:]
	x.path = x.path[:x.starts[last]]
	x.starts = x.starts[:last]
	return name
}

// nextAttribute takes one from the last start tag, and gives nil when there are no more. References in its value
// stay as they are, since only numbers and codes are wanted.
func (x *elements) nextAttribute() (name, value []byte) {
	name, rest, found := bytes.Cut(x.attributes, []byte("="))
	if !found {
		return nil, nil
	}
	name = bytes.TrimSpace(name)
	rest = bytes.TrimSpace(rest)
	if len(name) > 0 && len(rest) > 0 && (rest[0] == '"' || rest[0] == '\'') {
		if value, x.attributes, found = bytes.Cut(rest[1:], rest[:1]); found {
			return name, value
		}
	}
	x.fail(fmt.Errorf("its XML has an attribute %.40q with no value in quotes", name))
	return nil, nil
}

// attribute returns a value from the last start tag, or "". Only one can be had from a tag.
func (x *elements) attribute(wanted string) string {
	for name, value := x.nextAttribute(); name != nil; name, value = x.nextAttribute() {
		if string(name) == wanted {
			return string(value)
		}
	}
	return ""
}
