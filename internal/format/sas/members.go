package sas

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// member is where a data set lies in a transport file.
type member struct {
	name string
	// Its description runs from start to rows, which is 0 if that has no end, and its rows from there to end.
	start, rows, end int64
	filled           int64 // where the blanks that end it begin
}

// findMembers reads the whole file, since nothing gives the length of a data set: each runs up to the
// header of the next.
func findMembers(ctx context.Context, content format.Content, nameLength int) ([]member, error) {
	const libraryHeader = 3 * record
	size := content.Size()
	if size <= libraryHeader || size%record != 0 {
		return nil, table.Damaged(labelled.ErrShort)
	}
	records := bufio.NewReaderSize(io.NewSectionReader(content, libraryHeader, size), int(min(size, bufferSize)))
	var members []member
	line := make([]byte, record)
	for at := int64(libraryHeader); at < size; at += record {
		if _, err := io.ReadFull(records, line); err != nil {
			return nil, err
		}
		if at%(record<<10) == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if members == nil || isHeader(line, "MEMBER  ") || isHeader(line, "MEMBV8  ") {
			members = append(members, member{start: at})
		}
		m := &members[len(members)-1]
		m.end = at + record
		if filled := len(bytes.TrimRight(line, " ")); filled > 0 {
			m.filled = at + int64(filled)
		}
		if at == m.start+2*record {
			m.name = decodeText(line[8:][:nameLength], nil)
		}
		if m.rows == 0 && isHeader(line, "OBS") {
			m.rows = m.end
		}
	}
	return members, nil
}

func isHeader(line []byte, name string) bool {
	rest, marked := bytes.CutPrefix(line, []byte(headerMark))
	return marked && bytes.HasPrefix(rest, []byte(name))
}

// chooseMember returns the named data set. The name may be empty if there is only one.
func chooseMember(members []member, wanted string) (member, error) {
	var names []string
	for _, m := range members {
		if m.rows == 0 {
			return member{}, table.Damaged(labelled.ErrShort)
		}
		names = append(names, m.name)
	}
	if wanted == "" && len(members) == 1 {
		return members[0], nil
	}
	list := strings.Join(names, ", ")
	if wanted == "" {
		return member{}, fault.New(fault.AmbiguousFile, "sheet",
			"it holds several data sets (%s); choose one with %s", list, fault.Option("sheet"))
	}
	chosen := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
	if chosen < 0 {
		return member{}, fault.New(fault.InvalidOption, "sheet",
			"it has no data set %q; %s can be %s", wanted, fault.Option("sheet"), list)
	}
	return members[chosen], nil
}
