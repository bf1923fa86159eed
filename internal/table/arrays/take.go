package arrays

import (
	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
)

// Take returns the given rows of an array, with a null for a negative row.
func Take(values arrow.Array, rows []int32) (arrow.Array, error) {
	if factor, ok := values.(*array.Dictionary); ok {
		indices, err := Take(factor.Indices(), rows)
		if err != nil {
			return nil, err
		}
		return array.NewDictionaryArray(factor.DataType(), indices, factor.Dictionary()), nil
	}
	present := func(i int) bool { return rows[i] >= 0 && values.IsValid(int(rows[i])) }
	if flags, ok := values.(*array.Boolean); ok {
		data := Bitmap(len(rows), func(i int) bool { return present(i) && flags.Value(int(rows[i])) })
		return Fixed(flags.DataType(), len(rows), Bitmap(len(rows), present), data), nil
	}
	if fixed, ok := values.DataType().(arrow.FixedWidthDataType); ok && values.Len() > 0 {
		width := fixed.Bytes()
		from := values.Data().Buffers()[1].Bytes()[values.Data().Offset()*width:]
		data := make([]byte, width*len(rows))
		valid := Bitmap(len(rows), present)
		for i, row := range rows {
			if bitutil.BitIsSet(valid, i) {
				copy(data[i*width:][:width], from[int(row)*width:])
			}
		}
		return Fixed(fixed, len(rows), valid, data), nil
	}
	if text := Text(values); text != nil {
		return FromLabels(values.DataType(), len(rows), func(i int) (string, bool) {
			if !present(i) {
				return "", false
			}
			return text(int(rows[i])), true
		})
	}
	return takeRuns(values, rows)
}

// takeRuns serves any type, one run of consecutive rows at a time.
func takeRuns(values arrow.Array, rows []int32) (arrow.Array, error) {
	var runs []arrow.Array
	for from, to := 0, 0; from < len(rows); from = to {
		for to++; to < len(rows) && rows[from] >= 0 && rows[to] == rows[to-1]+1; {
			to++
		}
		if rows[from] < 0 {
			runs = append(runs, array.MakeArrayOfNull(Allocator, values.DataType(), 1))
		} else {
			runs = append(runs, array.NewSlice(values, int64(rows[from]), int64(rows[to-1])+1))
		}
	}
	return Concatenate(values.DataType(), runs)
}
