package csv

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// parsedColumn is a column being read from the chunks straight into its values. Its text is not
// kept, but can be had back: a word from its number, and a number from its count of decimal places.
type parsedColumn struct {
	chunks []chunk
	mark   string    // to respell it by
	values []float64 // NaN if missing; in a piece of words, positions in its worker's vocabulary
	places []uint8   // of each number, or spelledOut
	pieces []piece   // one for each chunk
	words  []vocabulary

	mayBeTooLong bool // for an array of text, as it can be only in a file of gigabytes

	// typed gives the column its type, after the last chunk. It may change the fields above.
	typed func() (*table.Column, error)
	// spell returns the text of every cell.
	spell func() *table.Cells
}

const (
	bytesPerCell = 8 + 1         // a value and its places
	spelledOut   = math.MaxUint8 // in place of the places of a number such as 1e3 or +.5
)

// piece is a column's part of one chunk: either all numbers, or else all taken for words.
type piece struct {
	spelledOut []byte // those numbers, each followed by a line feed
	length     int32  // of its cells in the file, if the column mayBeTooLong
	worker     int32
	isWords    bool
	fractions  bool // whether some number is not spelled as an integer
}

// vocabulary numbers the different cells that one worker has met.
type vocabulary struct {
	positions map[string]float64 // by the raw cell; NaN if it is missing
	cells     []string           // cleaned and respelled, so two may be the same
}

func newParsedColumn(file *chunkedFile, mark string) *parsedColumn {
	c := &parsedColumn{
		chunks: file.chunks,
		mark:   mark,
		values: memory.Make[float64](file.rows),
		places: memory.Make[uint8](file.rows),
		pieces: make([]piece, len(file.chunks)),
		words:  make([]vocabulary, len(file.grids)),

		mayBeTooLong: file.content.Size() > math.MaxInt32,
	}
	c.typed = sync.OnceValues(c.settleType)
	c.spell = c.spellPieces
	return c
}

func (c *parsedColumn) rowsOf(i int) (values []float64, places []uint8) {
	first, end := c.chunks[i].firstRow, c.chunks[i].firstRow+c.chunks[i].rows
	return c.values[first:end], c.places[first:end]
}

func (c *parsedColumn) readChunk(g *grid, column, worker, i int) {
	values, places := c.rowsOf(i)
	p := piece{worker: int32(worker)}
	words := &c.words[worker]
	// Once a word has been met, the column is not one of numbers.
	if words.positions != nil || !p.readNumbers(g, column, c.mark, values, places) {
		p = piece{worker: int32(worker), isWords: true}
		for row := range values {
			values[row] = words.position(g, g.raw(row, column), c.mark)
		}
	}
	if c.mayBeTooLong {
		p.length = g.columnLength(column)
	}
	c.pieces[i] = p
}

// readNumbers gives up at the first cell that is not a number.
func (p *piece) readNumbers(g *grid, column int, mark string, values []float64, places []uint8) bool {
	point := decimalPoint(mark)
	for row := 0; row < len(values); row++ {
		if !g.missingNumbers {
			if row = g.readShortDecimals(column, row, point, values, places); row == len(values) {
				break
			}
		}
		cell := g.raw(row, column)
		digits, n, ok := parseDecimal(cell, point)
		switch {
		case (!ok || g.missingNumbers) && g.isMissing(cell):
			values[row] = math.NaN()
		case ok && digits < recoverableDigits:
			values[row], places[row] = withSign(shortValue(digits, n), cell), uint8(n)
		case ok && n > 0:
			values[row], places[row] = p.keepLong(cell, digits, n, len(values)-row), spelledOut
		default:
			if values[row], places[row], ok = p.readUncommon(g.clean(cell), mark); !ok {
				return false
			}
		}
	}
	p.fractions = p.fractions || slices.ContainsFunc(places, func(n uint8) bool { return n != 0 && n != spelledOut })
	return true
}

func decimalPoint(mark string) byte {
	if mark == "," {
		return ','
	}
	return '.'
}

// keepLong reads a fraction with more digits than its value can give back. The rows that are left are likely the same.
func (p *piece) keepLong(cell []byte, digits uint64, places, rowsLeft int) float64 {
	if p.spelledOut == nil {
		p.spelledOut = make([]byte, 0, rowsLeft*(len(cell)+2))
	}
	p.spelledOut = append(append(p.spelledOut, cell...), '\n')
	p.spelledOut[len(p.spelledOut)-places-2] = '.'
	p.fractions = true
	return withSign(longValue(digits, places), cell)
}

// readUncommon reads a cleaned cell: one that was quoted or padded, or has an exponent or groups of thousands.
func (p *piece) readUncommon(cell []byte, mark string) (value float64, places uint8, ok bool) {
	if len(cell) == 0 {
		return math.NaN(), 0, true
	}
	if digits, n, ok := parseDecimal(cell, decimalPoint(mark)); ok && digits < recoverableDigits {
		return withSign(shortValue(digits, n), cell), uint8(n), true
	}
	text := respell(string(cell), mark)
	value, whole, ok := table.ParseNumber(text)
	p.spelledOut = append(append(p.spelledOut, text...), '\n')
	p.fractions = p.fractions || !whole
	return value, spelledOut, ok
}

func (v *vocabulary) position(g *grid, raw []byte, mark string) float64 {
	if len(raw) == 0 {
		return math.NaN()
	}
	if position, ok := v.positions[string(raw)]; ok {
		return position
	}
	key, position := string(raw), math.NaN()
	if cell := g.clean(raw); len(cell) > 0 {
		position = float64(len(v.cells))
		v.cells = append(v.cells, respell(string(cell), mark))
	}
	if v.positions == nil {
		v.positions = map[string]float64{}
	}
	v.positions[key] = position
	return position
}

// eachCell gives the text of a piece's cells, in order.
func (c *parsedColumn) eachCell(i int, visit func(row int, cell string)) {
	values, places := c.rowsOf(i)
	p := c.pieces[i]
	var number []byte
	for row, value := range values {
		switch {
		case math.IsNaN(value):
			visit(row, "")
		case p.isWords:
			visit(row, c.words[p.worker].cells[int(value)])
		case places[row] == spelledOut:
			number, p.spelledOut, _ = bytes.Cut(p.spelledOut, []byte{'\n'})
			visit(row, string(number))
		default:
			visit(row, strconv.FormatFloat(value, 'f', int(places[row]), 64))
		}
	}
}

func (c *parsedColumn) spellPieces() *table.Cells {
	cells := new(table.Cells)
	for i := range c.pieces {
		c.eachCell(i, func(_ int, cell string) { cells.Add(cell) })
	}
	return cells
}

func (c *parsedColumn) settleType() (*table.Column, error) {
	length := 0
	for _, p := range c.pieces {
		length += int(p.length)
	}
	switch {
	case length > math.MaxInt32:
		return nil, arrays.ErrTextTooLong
	case slices.ContainsFunc(c.pieces, func(p piece) bool { return p.isWords }):
		return c.typeWords()
	case slices.ContainsFunc(c.pieces, func(p piece) bool { return p.fractions }),
		!slices.ContainsFunc(c.values, func(value float64) bool { return !math.IsNaN(value) }):
		return table.Floats("", c.values), nil
	}
	for row, value := range c.values {
		if value == 0 { // An integer has no negative zero.
			c.values[row] = 0
		}
	}
	c.places, c.pieces = nil, nil
	return table.Integers("", c.values), nil
}

// typeWords types the different cells, which is enough, since how often each occurs has no bearing on the type.
func (c *parsedColumn) typeWords() (*table.Column, error) {
	c.takeNumbersForWords()
	var different table.Cells
	firsts := make([]int, len(c.words)) // where each vocabulary starts among them
	for worker, v := range c.words {
		firsts[worker] = different.Len()
		for _, cell := range v.cells {
			different.Add(cell)
		}
	}
	array, err := different.Array()
	if err != nil {
		return nil, err
	}
	typed := table.ColumnOf(arrow.Field{}, array)
	column := typed.WithValues(c.values)
	spell := func() *table.Cells { return labelsOf(column) }
	if typed.Storage().ID() != arrow.STRING { // Its labels need not be spelled as the file has them.
		cells := c.spellPieces()
		spell = func() *table.Cells { return cells }
	}
	for i, p := range c.pieces {
		values, _ := c.rowsOf(i)
		final := typed.Values()[firsts[p.worker]:]
		for row, position := range values {
			if !math.IsNaN(position) {
				values[row] = final[int(position)]
			}
		}
	}
	c.spell = spell
	c.places, c.pieces, c.words = nil, nil, nil
	return column, nil
}

// takeNumbersForWords gives the pieces of numbers a vocabulary, as if another worker had read them.
func (c *parsedColumn) takeNumbersForWords() {
	var numbers table.LevelSet
	for i, p := range c.pieces {
		if p.isWords {
			continue
		}
		values, _ := c.rowsOf(i)
		c.eachCell(i, func(row int, cell string) {
			if cell != "" {
				values[row] = float64(numbers.Add(cell))
			}
		})
		c.pieces[i] = piece{worker: int32(len(c.words)), isWords: true}
	}
	c.words = append(c.words, vocabulary{cells: numbers.Levels()})
}

func labelsOf(column *table.Column) *table.Cells {
	cells := new(table.Cells)
	for _, value := range column.Values() {
		cells.Add(column.Label(value))
	}
	return cells
}
