package excel

import (
	"context"
	"fmt"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"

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
	decimal string   // the mark of numbers stored as text, or ""
	columns []column // from A on
	named   int      // how many of them have names
	used    int      // how many of them have cells
	rows    int
	bytes   int     // of text
	checked float64 // the memory last asked for
	last    int     // the last row of data, or else the header
	above   row     // the last row above the header
	footer  []row   // totals and notes that no data have followed yet

	// What the warnings tell of:
	blank      int // rows that were skipped
	subheader  row // the first row of data, if it is all words
	firstTotal int // the first row that looks like a total but has data below it, or 0
	shortRows  int // the first of the closing rows that are too short for data and unlike it, or 0
	errors     int // cells such as #DIV/0!
	firstError string
	formulas   bool
}

type column struct {
	name         string
	cells        table.Cells
	rows         int // in cells, which is padded only when there is something to add
	words        int // cells that are not numbers, dates or booleans
	unclear      int // those of the words that are numbers under some decimal mark
	firstUnclear string
	uncalculated string // its first formula with no result
}

func read(ctx context.Context, in format.Input) (*table.Table, error) {
	book, err := openWorkbook(in.Content)
	if err != nil {
		return nil, err
	}
	chosen, err := book.chooseSheet(in.Options.Sheet)
	if err != nil {
		return nil, err
	}
	g := &grid{header: in.Options.HeaderLine, missing: in.Options.MissingWords(), decimal: in.Options.Decimal}
	if book.ours && in.Options.Missing == nil {
		g.missing = []string{"#N/A"} // We write no other word for a missing value, so NA is Namibia.
	}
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
	if err := g.readMergedNames(merged, in.Options.HeaderLine == 0); err != nil {
		return nil, err
	}
	warnings := slices.Concat(g.warnings(titled, book.stale), g.footerWarning(), g.mergeWarning(merged))
	entries, ofColumns := g.entries(in.Options.DateOrder)
	warnings = append(warnings, ofColumns...)
	return table.Assemble(table.Parts{Source: in.Path, Rows: g.rows, Entries: entries, Warnings: warnings})
}

func (g *grid) take(r row) error {
	if r.number < g.header {
		g.above = r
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
	if len(g.footer) < longestFooter && g.mayBeFooter(r) {
		g.footer = append(g.footer, r)
		return nil
	}
	for _, held := range g.footer {
		if g.firstTotal == 0 && held.isTotal() {
			g.firstTotal = held.number
		}
		if err := g.addRow(held); err != nil {
			return err
		}
	}
	g.footer = nil
	return g.addRow(r)
}

func (g *grid) addRow(r row) error {
	if g.rows == 0 && r.allWords() {
		g.subheader = r
	}
	g.passBlankRows(r)
	if err := g.reserve(r); err != nil {
		return err
	}
	for _, c := range r.cells {
		g.add(c, r.number)
	}
	g.rows++
	g.last = r.number
	return nil
}

// reserve checks the memory before a row is added. A sheet that is sparse, or that repeats a long text,
// is small in its file, but every cell of a table takes room.
func (g *grid) reserve(r row) error {
	for _, c := range r.cells {
		g.bytes += len(c.text)
	}
	const bytesPerCell = 12
	needed := bytesPerCell*float64(g.rows)*float64(max(g.named, g.used, len(r.cells))) + float64(g.bytes)
	if needed < 1.1*g.checked {
		return nil
	}
	g.checked = needed
	return memory.Require(needed, "reading it", csvAdvice)
}

// readMergedNames refuses to guess at a header with merged cells, which most likely has two rows.
// In a header that was given, a cell that is merged with the one above it has that one's name.
func (g *grid) readMergedNames(merged []area, guessed bool) error {
	for _, a := range merged {
		if a.first.row > g.header || a.last.row < g.header {
			continue
		}
		if guessed {
			return fault.New(fault.AmbiguousFile, headerLineOption,
				"its column names have merged cells, such as %s, and may take two rows; "+
					"make one row of them, or give the last with %s", a, headerLineOption)
		}
		for _, c := range g.above.cells {
			if a.first == (position{c.column, g.above.number}) && c.column <= len(g.columns) {
				g.columns[c.column-1].name = c.text
			}
		}
	}
	return nil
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
		g.shortRows = 0
	} else if g.shortRows == 0 && (gap > 0 || slices.ContainsFunc(r.cells, g.isWordUnderNumbers)) {
		g.shortRows = r.number
	}
}

func (g *grid) add(c cell, rowNumber int) {
	to := &g.columns[c.column-1]
	g.formulas = g.formulas || c.formula != ""
	switch {
	case c.kind == uncalculatedCell:
		if to.uncalculated == "" {
			to.uncalculated = cellName(c.column, rowNumber)
		}
	case g.isMissing(c):
	case c.kind == errorCell:
		if g.errors == 0 {
			g.firstError = c.text + " in " + cellName(c.column, rowNumber)
		}
		g.errors++
	default:
		if to.rows == 0 {
			g.used++
		}
		if c.kind == textCell {
			c.text = to.readText(c, rowNumber, g.decimal)
		}
		to.padTo(g.rows)
		to.cells.Add(c.text)
		to.rows++
	}
}

// readText counts a text cell if it is a word, and respells it if it is a number.
func (c *column) readText(typed cell, rowNumber int, decimal string) string {
	var unclear bool
	typed.text, unclear = plainNumber(typed.text, decimal)
	if typed.isWord() {
		c.words++
	}
	if unclear {
		if c.unclear == 0 {
			c.firstUnclear = fmt.Sprintf("%s has the text %q", cellName(typed.column, rowNumber), typed.text)
		}
		c.unclear++
	}
	return typed.text
}

func (c *column) padTo(rows int) {
	for ; c.rows < rows; c.rows++ {
		c.cells.Add("")
	}
}

func (g *grid) entries(dateOrder string) (entries []*table.Entry, warnings []string) {
	for i := range g.columns {
		c := &g.columns[i]
		if c.name == "" && c.rows == 0 && c.uncalculated == "" { // A margin.
			continue
		} else if c.name == "" {
			c.name = fmt.Sprintf("column_%d", i+1)
		}
		if err := c.refusal(); err != nil {
			refuse := func() (arrow.Array, error) { return nil, err }
			entries = append(entries, table.NewEntry(arrow.Field{Name: c.name, Nullable: true}, refuse))
			continue
		}
		c.padTo(g.rows)
		warnings = append(warnings, format.ReadDates(c.name, &c.cells, dateOrder)...)
		entries = append(entries, table.TextEntry(c.name, &c.cells))
	}
	return entries, warnings
}

// refusal is the error, if any, that is met when the column is used.
func (c *column) refusal() error {
	switch {
	case c.uncalculated != "":
		return fault.New(fault.CannotRead, "",
			"the formula in %s has no stored result; open the workbook in a spreadsheet and save it", c.uncalculated)
	case 2*c.unclear > c.words:
		return fault.New(fault.AmbiguousFile, decimalOption, "%s, whose decimal mark is not clear; give %s or %s",
			c.firstUnclear, fault.Set(decimalOption, "."), fault.Set(decimalOption, ","))
	}
	return nil
}
