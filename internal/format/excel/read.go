package excel

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/xuri/excelize/v2"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// grid is a sheet being dealt out to columns. A sheet's columns have no types, so each gets one
// from all of its cells, as in a text file.
type grid struct {
	header  int // its row, from 1
	missing []string
	columns []column // from A on
	named   int      // how many of them have names
	rows    int
	bytes   int     // of text
	checked float64 // the memory last asked for
	last    int     // the last row that was not blank
	blank   int     // rows that were skipped

	notes      int // the first of the closing rows that are too short for data and below a blank one, or 0
	errors     int // cells such as #DIV/0!
	firstError string
	formulas   bool
}

type column struct {
	name         string
	cells        table.Cells
	rows         int    // in cells, which is padded only when there is something to add
	uncalculated string // its first formula with no result
}

func read(ctx context.Context, in format.Input) (*table.Table, error) {
	if in.Options.Decimal == "," {
		return nil, fault.New(fault.Unsupported, "decimal",
			"%s does not serve a workbook; make numbers of the text in Excel, or %s", fault.Option("decimal"), csvAdvice)
	}
	book, err := openWorkbook(in.Content)
	if err != nil {
		return nil, err
	}
	chosen, err := book.chooseSheet(in.Options.Sheet)
	if err != nil {
		return nil, err
	}
	g := &grid{header: in.Options.HeaderLine, missing: in.Options.MissingWords()}
	titled := false
	if g.header == 0 {
		if g.header, titled, err = book.findHeader(chosen); err != nil {
			return nil, err
		}
	}
	merged, err := book.scan(chosen, func(r row) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return g.take(r)
	})
	if err != nil {
		return nil, err
	}
	if g.named == 0 {
		return nil, fault.New(fault.CannotRead, headerLineOption,
			"row %d of the sheet %q has no column names; say which has with %s", g.header, chosen.name, headerLineOption)
	}
	entries, ofColumns := g.entries(in.Options.DateOrder)
	warnings := slices.Concat(g.warnings(titled, book.stale), g.mergeWarning(merged), ofColumns)
	return table.Assemble(table.Parts{Source: in.Path, Rows: g.rows, Entries: entries, Warnings: warnings})
}

func (g *grid) take(r row) error {
	if r.number < g.header {
		return nil
	}
	if more := r.cells[len(r.cells)-1].column - len(g.columns); more > 0 {
		g.columns = append(g.columns, make([]column, more)...)
	}
	if r.number == g.header {
		for _, c := range r.cells {
			g.columns[c.column-1].name = c.text
		}
		g.named = len(r.cells)
		g.last = r.number
		return nil
	}
	g.passBlankRows(r)
	for _, c := range r.cells {
		g.add(c, r.number)
	}
	g.rows++
	g.last = r.number
	return g.checkMemory()
}

// checkMemory is needed since a sparse sheet is small in its file, but every cell of a table takes room.
func (g *grid) checkMemory() error {
	const bytesPerCell = 12
	needed := bytesPerCell*float64(g.rows)*float64(len(g.columns)) + float64(g.bytes)
	if needed < 1.1*g.checked {
		return nil
	}
	g.checked = needed
	return memory.Require(needed, "reading it", csvAdvice)
}

// passBlankRows accounts for those just above a row.
func (g *grid) passBlankRows(r row) {
	gap := r.number - g.last - 1
	if g.named == 1 { // In a single column they are missing values.
		g.rows += gap
		return
	}
	g.blank += gap
	if len(r.cells) > g.named/2 {
		g.notes = 0
	} else if gap > 0 && g.notes == 0 {
		g.notes = r.number
	}
}

func (g *grid) add(c cell, rowNumber int) {
	to := &g.columns[c.column-1]
	g.formulas = g.formulas || c.formula
	switch {
	case c.kind == uncalculatedCell:
		if to.uncalculated == "" {
			to.uncalculated = cellName(c.column, rowNumber)
		}
	case slices.Contains(g.missing, c.text):
	case c.kind == errorCell:
		if g.errors == 0 {
			g.firstError = c.text + " in " + cellName(c.column, rowNumber)
		}
		g.errors++
	default:
		to.padTo(g.rows)
		to.cells.Add(c.text)
		to.rows++
		g.bytes += len(c.text)
	}
}

func (c *column) padTo(rows int) {
	for ; c.rows < rows; c.rows++ {
		c.cells.Add("")
	}
}

func (g *grid) entries(dateOrder string) (entries []*table.Entry, warnings []string) {
	total := false
	for i := range g.columns {
		c := &g.columns[i]
		if c.name == "" && c.rows == 0 && c.uncalculated == "" { // A margin.
			continue
		} else if c.name == "" {
			c.name = fmt.Sprintf("column_%d", i+1)
		}
		if c.uncalculated != "" {
			entries = append(entries, table.NewEntry(arrow.Field{Name: c.name, Nullable: true}, c.refuse))
			continue
		}
		c.padTo(g.rows)
		total = total || g.rows > 1 && format.EndsInTotal(c.cells)
		warnings = append(warnings, format.ReadDates(c.name, &c.cells, dateOrder)...)
		entries = append(entries, table.TextEntry(c.name, &c.cells))
	}
	if total {
		warnings = append(warnings, format.TotalRow)
	}
	return entries, warnings
}

func (c *column) refuse() (arrow.Array, error) {
	return nil, fault.New(fault.CannotRead, "",
		"the formula in %s has no stored result; open the workbook in a spreadsheet and save it", c.uncalculated)
}

func (g *grid) warnings(titled, stale bool) (warnings []string) {
	warn := func(when bool, text string, values ...any) {
		if when {
			warnings = append(warnings, fmt.Sprintf(text, values...))
		}
	}
	warn(titled, "its column names were taken from row %d, and what is above as a title; if not, give --header-line",
		g.header)
	warn(g.blank > 0, "%d row(s) with every cell empty were skipped; to keep such a row, put NA in a cell", g.blank)
	warn(g.notes > 0, "its rows from %d on look like notes, but were read as data; if they are, delete them", g.notes)
	warn(g.errors > 0, "%d cell(s) with an error, such as %s, were read as missing", g.errors, g.firstError)
	warn(stale && g.formulas, "its formulas may not have been calculated; open it in a spreadsheet and save it")
	return warnings
}

// mergeWarning names the first merged range that reaches the table.
func (g *grid) mergeWarning(merged []string) []string {
	for _, cells := range merged {
		_, end, _ := strings.Cut(cells, ":")
		if _, bottom, err := excelize.CellNameToCoordinates(end); err == nil && bottom >= g.header {
			return []string{fmt.Sprintf(
				"merged cells, such as %s, were read as empty but for the first; unmerge and fill them", cells)}
		}
	}
	return nil
}
