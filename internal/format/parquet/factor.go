package parquet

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

	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// Parquet has no type for an R factor or a pandas categorical. The Arrow schema
// marks the column, and the dictionary page has its levels, unused ones included,
// in their declared order. Other writers do that only for text, so for numeric
// levels we record the order in the column's metadata, under table.LevelsKey.

func (f *storedField) decodeFactor(storage *arrow.DictionaryType) (arrow.Array, error) {
	var seen table.LevelSet
	for _, group := range f.file.groups {
		if err := f.addDictionaryPage(&seen, group); err != nil {
			return nil, table.Damaged(err)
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
		seen     table.LevelSet
		recorded []string
	)
	if text, ok := field.Metadata.GetValue(table.LevelsKey); ok && json.Unmarshal([]byte(text), &recorded) == nil {
		for _, level := range recorded {
			seen.Add(level)
		}
	}
	return factorArray(values, seen, ordered)
}

// factorArray adds any undeclared levels after the declared ones, in sorted order.
func factorArray(values arrow.Array, seen table.LevelSet, ordered bool) (arrow.Array, error) {
	label := arrays.Labels(values)
	plain := table.ColumnOf(arrow.Field{}, values)
	if plain.Type() == table.Other || plain.Scale().IsTime() {
		return values, nil
	}
	firstRows := map[float64]int{}
	for row, value := range plain.Values() {
		if _, met := firstRows[value]; !met && !math.IsNaN(value) {
			firstRows[value] = row
		}
	}
	codes := map[float64]float64{}
	for _, value := range slices.Sorted(maps.Keys(firstRows)) {
		codes[value] = float64(seen.Add(label(firstRows[value])))
	}
	positions := slices.Clone(plain.Values())
	for row, value := range plain.Values() {
		if code, ok := codes[value]; ok {
			positions[row] = code
		}
	}
	return table.CategoriesOf(values.DataType(), "", positions, seen.Levels(), ordered).Array()
}

func (f *storedField) addDictionaryPage(seen *table.LevelSet, group int) error {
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
			seen.Add(string(data[4:end]))
			data = data[end:]
		}
	}
	return pages.Close()
}

// declareLevels fills the dictionary page before any value does.
func declareLevels(chunk file.ColumnChunkWriter, factor *array.Dictionary) error {
	encoder, ok := chunk.CurrentEncoder().(interface{ PutDictionary(arrow.Array) error })
	if !ok || arrays.Text(factor.Dictionary()) == nil {
		return nil
	}
	levels := levelsOf(factor)
	page, err := arrays.FromLabels(arrow.BinaryTypes.String, len(levels), func(i int) (string, bool) {
		return levels[i], true
	})
	if err != nil {
		return err
	}
	return encoder.PutDictionary(page)
}

// recordLevels returns the field with the order of any levels that are not text.
func recordLevels(field arrow.Field, values arrow.Array) arrow.Field {
	factor, ok := values.(*array.Dictionary)
	if !ok || arrays.Text(factor.Dictionary()) != nil || field.Metadata.FindKey(table.LevelsKey) >= 0 {
		return field
	}
	text, _ := json.Marshal(levelsOf(factor)) // Strings always can be.
	keys := append(slices.Clone(field.Metadata.Keys()), table.LevelsKey)
	texts := append(slices.Clone(field.Metadata.Values()), string(text))
	field.Metadata = arrow.NewMetadata(keys, texts)
	return field
}

func levelsOf(factor *array.Dictionary) []string {
	return table.ColumnOf(arrow.Field{}, array.NewSlice(factor, 0, 0)).Levels()
}
