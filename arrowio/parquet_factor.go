package arrowio

import (
	"encoding/binary"
	"encoding/json"
	"maps"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
)

// Parquet has no type for an R factor or a pandas categorical. The Arrow schema
// marks the column, and the dictionary page has its levels, unused ones included,
// in their declared order. Other writers do that only for text, so for numeric
// levels we record the order in the column's metadata.
const levelsKey = "mi:levels"

func (f *parquetField) decodeFactor(storage *arrow.DictionaryType) (arrow.Array, error) {
	var seen levelSet
	for _, group := range f.file.groups {
		if err := f.addDictionaryPage(&seen, group); err != nil {
			return nil, damaged(err)
		}
	}
	labels, err := decodeBytes[parquet.ByteArray](f, arrow.BinaryTypes.String)
	if err != nil {
		return nil, err
	}
	return factorArray(labels, seen, storage.Ordered)
}

// restoreCodes makes a factor again of a column whose levels are not text.
func restoreCodes(field arrow.Field, values arrow.Array, ordered bool) (arrow.Array, error) {
	var (
		seen     levelSet
		recorded []string
	)
	if text, ok := field.Metadata.GetValue(levelsKey); ok && json.Unmarshal([]byte(text), &recorded) == nil {
		for _, level := range recorded {
			seen.add(level)
		}
	}
	return factorArray(values, seen, ordered)
}

// factorArray adds any undeclared levels after the declared ones, in sorted order.
func factorArray(values arrow.Array, seen levelSet, ordered bool) (arrow.Array, error) {
	label, plain := labelsOf(values), columnOf(arrow.Field{}, values)
	if plain.typ == Other {
		return values, nil
	}
	firstRows := map[float64]int{}
	for row, value := range plain.values {
		if _, met := firstRows[value]; !met && !math.IsNaN(value) {
			firstRows[value] = row
		}
	}
	codes := map[float64]float64{}
	for _, value := range slices.Sorted(maps.Keys(firstRows)) {
		codes[value] = float64(seen.add(label(firstRows[value])))
	}
	factor := Categories("", slices.Clone(plain.values), seen.levels, ordered)
	factor.storage.(*arrow.DictionaryType).ValueType = values.DataType()
	for row, value := range plain.values {
		if code, ok := codes[value]; ok {
			factor.values[row] = code
		}
	}
	return factor.array()
}

func (f *parquetField) addDictionaryPage(seen *levelSet, group int) error {
	pages, err := f.file.reader.RowGroup(group).GetColumnPageReader(f.leaves.from)
	if err != nil {
		return err
	}
	if !pages.Next() {
		return pages.Err()
	}
	if page, ok := pages.Page().(*file.DictionaryPage); ok {
		data := page.Data()
		for range page.NumValues() { // Plain encoding: a length, then the bytes.
			end := 4 + int(binary.LittleEndian.Uint32(data))
			seen.add(string(data[4:end]))
			data = data[end:]
		}
	}
	return pages.Close()
}

// declareLevels fills the dictionary page before any value does.
func declareLevels(chunk file.ColumnChunkWriter, factor *array.Dictionary) error {
	encoder, ok := chunk.CurrentEncoder().(interface{ PutDictionary(arrow.Array) error })
	if !ok || textOf(factor.Dictionary()) == nil {
		return nil
	}
	levels := levelsOf(factor)
	page, err := labelArray(arrow.BinaryTypes.String, len(levels), func(i int) (string, bool) { return levels[i], true })
	if err != nil {
		return err
	}
	return encoder.PutDictionary(page)
}

// recordLevels returns the field with the order of any levels that are not text.
func recordLevels(field arrow.Field, values arrow.Array) arrow.Field {
	factor, ok := values.(*array.Dictionary)
	if !ok || textOf(factor.Dictionary()) != nil || field.Metadata.FindKey(levelsKey) >= 0 {
		return field
	}
	text, _ := json.Marshal(levelsOf(factor)) // Strings always can be.
	field.Metadata = arrow.NewMetadata(append(slices.Clone(field.Metadata.Keys()), levelsKey), append(slices.Clone(field.Metadata.Values()), string(text)))
	return field
}

func levelsOf(factor *array.Dictionary) []string {
	return columnOf(arrow.Field{}, array.NewSlice(factor, 0, 0)).levels
}
