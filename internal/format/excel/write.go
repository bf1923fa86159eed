package excel

import (
	"bufio"
	"context"
	"fmt"
	"html"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

func checkSize(t *table.Table) error {
	if t.Rows() >= mostRows || len(t.Entries()) > mostColumns {
		return fault.New(fault.Unsupported, "",
			"a sheet holds %d rows of data and %d columns, and the table has %d and %d; write Parquet or CSV",
			mostRows-1, mostColumns, t.Rows(), len(t.Entries()))
	}
	return nil
}

func write(ctx context.Context, w io.Writer, t *table.Table, options format.WriteOptions) error {
	if err := checkSize(t); err != nil {
		return err
	}
	columns, err := t.Arrays(ctx)
	if err != nil {
		return err
	}
	options.Losses.AddAllLabels(t, columns)
	makers := make([]cellMaker, len(columns))
	for i, values := range columns {
		lose := func(loss format.Loss) { options.Losses.Add(loss, t.Entries()[i].Field().Name) }
		if makers[i], err = makerOf(values, lose); err != nil {
			return t.ColumnError(t.Entries()[i], err)
		}
	}
	const width = 19 // Any less, and a date with its time would be shown as ####.
	return writeWorkbook(w, displayStyles, newSheet{
		name:      "Sheet1",
		widths:    slices.Repeat([]int{width}, max(len(makers), 1)),
		rows:      t.Rows() + 1,
		writeRows: func(w *bufio.Writer) error { return writeRows(ctx, w, t, makers) },
	})
}

// writeRows leaves any error in writing to Flush.
func writeRows(ctx context.Context, w *bufio.Writer, t *table.Table, makers []cellMaker) error {
	record := make([]newCell, max(len(makers), 1))
	letters := columnNames(len(record))
	for row := range t.Rows() + 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i, entry := range t.Entries() {
			if row == 0 {
				record[i] = newText(entry.Field().Name)
			} else {
				record[i] = makers[i](row - 1)
			}
			if !fitsCell(record[i].value) {
				return t.ColumnError(entry, fault.New(fault.Unsupported, "",
					"the text for cell %s has over %d characters, or is not UTF-8; write Parquet or CSV",
					cellName(i+1, row+1), longestText))
			}
		}
		if !slices.ContainsFunc(record, func(c newCell) bool { return strings.TrimSpace(c.value) != "" }) {
			record[0] = newCell{typ: "e", value: "#N/A"} // Readers skip a blank row, and take this for missing.
		}
		_, _ = w.Write(appendRow(w.AvailableBuffer(), strconv.Itoa(row+1), letters, record))
	}
	return nil
}

func columnNames(count int) []string {
	letters := make([]string, count)
	for i := range letters {
		letters[i] = columnName(i + 1)
	}
	return letters
}

func appendRow(to []byte, number string, letters []string, record []newCell) []byte {
	add := func(pieces ...string) {
		for _, piece := range pieces {
			to = append(to, piece...)
		}
	}
	add(`<row r="`, number, `">`)
	for i, c := range record {
		if c.value == "" && c.style == 0 {
			continue
		}
		add(`<c r="`, letters[i], number, `"`)
		if c.style != 0 {
			add(` s="`, strconv.Itoa(c.style), `"`)
		}
		switch {
		case c.value == "":
			add(`/>`)
		case c.typ == "":
			add(`><v>`, c.value, `</v></c>`)
		case c.typ == "inlineStr":
			add(` t="inlineStr"><is><t xml:space="preserve">`, escape(c.value), `</t></is></c>`)
		default:
			add(` t="`, c.typ, `"><v>`, c.value, `</v></c>`)
		}
	}
	add(`</row>`)
	return to
}

// escape spells text for XML. What XML cannot hold is written as unescape reads it, and so is an
// underscore that might start such a code (section 22.9.2.19).
func escape(text string) string {
	var escaped strings.Builder
	for i, r := range text {
		switch {
		case r == '&', r == '<', r == '>':
			escaped.WriteString(html.EscapeString(string(r)))
		case r < ' ' && r != '\t' && r != '\n', r == 0xfffe, r == 0xffff,
			strings.HasPrefix(text[i:], "_x") && escapeStart.MatchString(text[i:]):
			fmt.Fprintf(&escaped, "_x%04X_", r)
		default:
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}

var escapeStart = regexp.MustCompile(`^_x[0-9A-Fa-f]{4}`)

func fitsCell(text string) bool {
	return utf8.ValidString(text) && (len(text) <= longestText || len(utf16.Encode([]rune(text))) <= longestText)
}
