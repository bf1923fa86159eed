package stata

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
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

func (s *summary) add(n *numbers) {
	for i := range n.count() {
		if stored := n.signed(i); stored < int64(n.missing) {
			s.stored.Least = min(s.stored.Least, stored)
			s.stored.Greatest = max(s.stored.Greatest, stored)
		} else if n.code(stored) != 0 {
			s.hasCodes = true
		}
	}
}

// scan goes through the rows once and keeps none. It finds the variables that have extended missing
// values, and so gain a column, and any text that is not UTF-8, which calls for a warning.
func (r *reader) scan(ctx context.Context) ([]summary, error) {
	summaries := make([]summary, len(r.types))
	types := make([]numericType, len(r.types))
	for j, storage := range r.types {
		summaries[j].stored = labelled.Range{Least: math.MaxInt64, Greatest: math.MinInt64}
		types[j], _ = r.numericType(storage)
	}
	var cells []byte
	err := r.data.eachBlock(ctx, func(block []byte) {
		for j, storage := range r.types {
			cells = r.data.appendCells(cells[:0], block, j)
			switch {
			case storage > typeStrL:
				summaries[j].add(&numbers{types[j], r.bigEndian, cells})
			case storage < typeStrL && !isASCII(cells):
				for at := 0; at < len(cells); at += storage {
					r.noteEncoding(cells[at : at+storage])
				}
			}
		}
	})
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
			v.Kind = labelled.Text
			v.Texts = func() ([]string, error) { return r.texts(j) }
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

func (r *reader) texts(j int) ([]string, error) {
	cells, err := r.data.cells(j)
	if err != nil {
		return nil, err
	}
	if r.types[j] != typeStrL {
		return r.fixedTexts(cells, r.types[j]), nil
	}
	texts, err := r.longTexts(cells, r.strLVariable)
	if err != nil && r.strLVariable == 3 { // haven splits the references of format 119 as in 118.
		return r.longTexts(cells, 2)
	}
	return texts, err
}

// fixedTexts cuts the cells that need no decoding from one string, which saves allocating each.
func (r *reader) fixedTexts(cells []byte, width int) []string {
	texts := make([]string, r.Rows)
	all := string(cells)
	plain := isASCII(cells) && r.decoder.KeepsASCII()
	for row := range texts {
		texts[row], _, _ = strings.Cut(all[row*width:][:width], "\x00")
		if !plain && (!r.unicode || !utf8.ValidString(texts[row])) {
			texts[row] = r.text(cells[row*width:][:width])
		}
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
