package labelled

import (
	"math"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/table/arrays"
)

// PackedTexts is a column of text, end to end as Arrow holds it. An empty cell is missing.
type PackedTexts struct {
	data    []byte
	offsets []int32 // of each cell, and then of the end
}

// NewPackedTexts returns a column with no cells yet, and room for so many rows and bytes.
func NewPackedTexts(rows, bytes int) *PackedTexts {
	return &PackedTexts{data: make([]byte, 0, bytes), offsets: make([]int32, 1, rows+1)}
}

// Append adds a cell of UTF-8.
func (p *PackedTexts) Append(cell []byte) {
	p.data = append(p.data, cell...)
	p.offsets = append(p.offsets, int32(len(p.data)))
}

func arrayOfTexts(texts []string) (arrow.Array, error) {
	size := 0
	for _, text := range texts {
		size += len(text)
	}
	if size > math.MaxInt32 {
		return nil, arrays.ErrTextTooLong
	}
	packed := NewPackedTexts(len(texts), size)
	for _, text := range texts {
		packed.Append([]byte(text))
	}
	return packed.array()
}

func (p *PackedTexts) array() (arrow.Array, error) {
	if len(p.data) > math.MaxInt32 {
		return nil, arrays.ErrTextTooLong
	}
	rows := len(p.offsets) - 1
	valid := arrays.Bitmap(rows, func(row int) bool { return p.offsets[row+1] > p.offsets[row] })
	return arrays.Fixed(arrow.BinaryTypes.String, rows, valid, arrow.GetBytes(p.offsets), p.data), nil
}

// textArray decodes a variable of the kind Text.
func (v Variable) textArray() (arrow.Array, error) {
	if v.PackedTexts != nil {
		packed, err := v.PackedTexts()
		if err != nil {
			return nil, err
		}
		return packed.array()
	}
	texts, err := v.Texts()
	if err != nil {
		return nil, err
	}
	return arrayOfTexts(texts)
}
