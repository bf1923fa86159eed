package stata

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/mi/mi/internal/format/labelled"
)

// numbers are cells of one numeric type, end to end.
type numbers struct {
	numericType
	bigEndian bool
	cells     []byte
}

func (n *numbers) count() int { return len(n.cells) / n.width }

// signed returns a cell's bits as a signed integer. In every type, those of a missing value are the greatest.
func (n *numbers) signed(i int) int64 {
	switch {
	case n.width == 1:
		return int64(int8(n.cells[i]))
	case n.bigEndian:
		return signedBigEndian(n.cells[i*n.width:][:n.width])
	case n.width == 2:
		return int64(int16(binary.LittleEndian.Uint16(n.cells[2*i:])))
	case n.width == 4:
		return int64(int32(binary.LittleEndian.Uint32(n.cells[4*i:])))
	}
	return int64(binary.LittleEndian.Uint64(n.cells[8*i:]))
}

func signedBigEndian(cell []byte) int64 {
	value := int64(int8(cell[0]))
	for _, b := range cell[1:] {
		value = value<<8 | int64(b)
	}
	return value
}

func (n *numbers) decodeAll() (values []float64, codes []byte) {
	values = make([]float64, n.count())
	for row := range values {
		stored := n.signed(row)
		values[row] = n.value(stored)
		if code := n.code(stored); code != 0 {
			if codes == nil {
				codes = make([]byte, len(values))
			}
			codes[row] = code
		}
	}
	return values, codes
}

// summary is what must be known of a variable's numbers to describe the table.
type summary struct {
	hasCodes bool
	stored   labelled.Range // of those that are not missing
}

var emptySummary = summary{stored: labelled.Range{Least: math.MaxInt64, Greatest: math.MinInt64}}

func (s summary) with(other summary) summary {
	s.hasCodes = s.hasCodes || other.hasCodes
	s.stored.Least = min(s.stored.Least, other.stored.Least)
	s.stored.Greatest = max(s.stored.Greatest, other.stored.Greatest)
	return s
}

func (n *numbers) summarize() summary {
	s := emptySummary
	for i := range n.count() {
		if stored := n.signed(i); stored < int64(n.missing) {
			s.stored.Least = min(s.stored.Least, stored)
			s.stored.Greatest = max(s.stored.Greatest, stored)
		} else if n.code(stored) != 0 {
			s.hasCodes = true
		}
	}
	return s
}

// scan goes through the rows once and keeps none. It finds the variables that have extended missing
// values, and so gain a column, and any text that is not UTF-8, which calls for a warning.
func (r *reader) scan(ctx context.Context) ([]summary, error) {
	types := make([]numericType, len(r.types))
	for j, storage := range r.types {
		types[j], _ = r.numericType(storage)
	}
	byWorker := make([][]summary, r.data.workers)
	scratch := make([][]byte, r.data.workers)
	for worker := range byWorker {
		byWorker[worker] = slices.Repeat([]summary{emptySummary}, len(r.types))
		scratch[worker] = make([]byte, blockBytes)
	}
	err := r.data.eachBlock(ctx, func(worker, _ int, block []byte) {
		for j, storage := range r.types {
			cells := r.data.gather(scratch[worker], block, j)
			switch {
			case storage > typeStrL:
				byWorker[worker][j] = byWorker[worker][j].with((&numbers{types[j], r.bigEndian, cells}).summarize())
			case storage < typeStrL && !isASCII(cells):
				for cell := range slices.Chunk(cells, storage) {
					r.noteEncoding(cell)
				}
			}
		}
	})
	summaries := byWorker[0]
	for _, others := range byWorker[1:] {
		for j := range summaries {
			summaries[j] = summaries[j].with(others[j])
		}
	}
	return summaries, err
}

func isASCII(text []byte) bool {
	var seen uint64
	for ; len(text) >= 8; text = text[8:] {
		seen |= binary.LittleEndian.Uint64(text)
	}
	for _, b := range text {
		seen |= uint64(b)
	}
	return seen&0x8080808080808080 == 0
}

// attachColumns gives each variable its kind, and the functions that decode it.
func (r *reader) attachColumns(summaries []summary) {
	for j, storage := range r.types {
		v := &r.Variables[j]
		t, numeric := r.numericType(storage)
		if !numeric {
			r.attachTexts(v, j)
			continue
		}
		v.ReadNumbers = func() ([]float64, []byte, error) {
			cells, err := r.data.cells(j)
			values, codes := (&numbers{t, r.bigEndian, cells}).decodeAll()
			return values, codes, err
		}
		v.HasCodes = summaries[j].hasCodes
		if t.step == 1 {
			v.WholeRange = &summaries[j].stored
		}
		v.Kind = kindOf(storage, v.StataFormat)
	}
}

func kindOf(storage int, displayFormat string) labelled.Kind {
	switch {
	case dateFormat.MatchString(displayFormat):
		return labelled.Date
	case timeFormat.MatchString(displayFormat):
		return labelled.Time
	case labelled.CountsLeapSeconds(displayFormat):
		return labelled.LeapTime
	case storage == typeFloat:
		return labelled.Float
	case storage == typeDouble:
		return labelled.Double
	}
	return labelled.Integer
}

func (r *reader) attachTexts(v *labelled.Variable, j int) {
	v.Kind = labelled.Text
	if r.types[j] == typeStrL {
		v.Texts = func() ([]string, error) { return r.strLTexts(j) }
		return
	}
	v.PackedTexts = func() (*labelled.PackedTexts, error) {
		cells, err := r.data.cells(j)
		return r.fixedTexts(cells, r.types[j]), err
	}
}

func (r *reader) strLTexts(j int) ([]string, error) {
	cells, err := r.data.cells(j)
	if err != nil {
		return nil, err
	}
	texts, err := r.longTexts(cells, r.strLVariable)
	if err != nil && r.strLVariable == 3 { // haven splits the references of format 119 as in 118.
		return r.longTexts(cells, 2)
	}
	return texts, err
}

// fixedTexts decodes only the cells that need it, and makes no string of the others.
func (r *reader) fixedTexts(cells []byte, width int) *labelled.PackedTexts {
	texts := labelled.NewPackedTexts(r.Rows, len(cells)-bytes.Count(cells, []byte{0}))
	plain := isASCII(cells) && r.decoder.KeepsASCII()
	for cell := range slices.Chunk(cells, width) {
		if end := bytes.IndexByte(cell, 0); end >= 0 {
			cell = cell[:end]
		}
		if !plain && (!r.unicode || !utf8.Valid(cell)) {
			cell = []byte(r.text(cell))
		}
		texts.Append(cell)
	}
	return texts
}

// longTexts takes the first bytes of a long string's reference as its variable, and the rest as its row.
func (r *reader) longTexts(cells []byte, split int) ([]string, error) {
	texts := make([]string, r.Rows)
	long := map[[2]uint64]string{{}: ""}
	for row := range texts {
		field := cells[8*row:][:8]
		key := [2]uint64{r.unsigned(field[:split]), r.unsigned(field[split:])}
		if _, decoded := long[key]; !decoded {
			content, stored := r.strLs[key]
			if !stored || bytes.IndexByte(bytes.TrimSuffix(content, []byte{0}), 0) >= 0 {
				return nil, fmt.Errorf("row %d has a long string that is binary, or not in the file; "+
					"leave the column out", row+1)
			}
			long[key] = r.text(content)
		}
		texts[row] = long[key]
	}
	return texts, nil
}
