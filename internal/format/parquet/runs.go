package parquet

import "encoding/binary"

// Parquet stores small integers as runs. Each starts with a varint: twice the length of a run of one
// repeated value, or one more than twice the number of groups of eight values that are packed in bits.

// decodeRuns fills values with integers of so many bits, and reports whether the data had them all.
func decodeRuns[T int16 | uint32](values []T, data []byte, width uint) bool {
	for len(values) > 0 {
		header, size := binary.Uvarint(data)
		if size <= 0 || header < 2 || header >= 1<<31 || width > 32 {
			return false
		}
		data = data[size:]
		length, repeated := header>>1, header&1 == 0
		stored := uint64(width+7) / 8
		if !repeated {
			stored = length * uint64(width)
			length *= 8
		}
		if stored > uint64(len(data)) {
			return false
		}
		run := values[:min(length, uint64(len(values)))]
		if repeated {
			value := littleEndian(data[:stored])
			if value>>width != 0 {
				return false
			}
			for i := range run {
				run[i] = T(value)
			}
		} else {
			unpackBits(run, data, width)
		}
		values, data = values[len(run):], data[stored:]
	}
	return true
}

func unpackBits[T int16 | uint32](values []T, data []byte, width uint) {
	mask := uint64(1)<<width - 1
	for i := range values {
		bit := uint(i) * width
		values[i] = T(littleEndian(data[bit/8:]) >> (bit % 8) & mask)
	}
}

// littleEndian returns the integer in the first eight bytes, or in as many as there are.
func littleEndian(data []byte) (value uint64) {
	if len(data) >= 8 {
		return binary.LittleEndian.Uint64(data)
	}
	for i, b := range data {
		value |= uint64(b) << (8 * i)
	}
	return value
}

// isRunOfOnes reports whether integers of one bit start with a run of so many ones.
func isRunOfOnes(data []byte, count int) bool {
	header, size := binary.Uvarint(data)
	return size > 0 && size < len(data) && header == 2*uint64(count) && data[size] == 1
}
