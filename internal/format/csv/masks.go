package csv

import "encoding/binary"

// blockBytes is how many bytes one set of masks describes.
const blockBytes = 64

// masks has a bit for each byte of a block, the lowest for the first, that is set if the byte is of that kind.
type masks struct {
	quote, separator, lineFeed, carriageReturn uint64
	unusual                                    uint64 // a comma, an apostrophe, or not ASCII: all of unusualMarks
}

const (
	eachByte = 0x0101010101010101 // times a byte, repeats it through a word
	highBits = 0x80 * eachByte
)

// findMasksPortable describes len(dst) blocks of text, eight bytes at a time.
func findMasksPortable(dst []masks, text []byte, separator byte) {
	for i := range dst {
		var m masks
		for at := 0; at < blockBytes; at += 8 {
			word := binary.LittleEndian.Uint64(text[i*blockBytes+at:])
			m.quote |= packBits(equalBytes(word, '"')) << at
			m.separator |= packBits(equalBytes(word, separator)) << at
			m.lineFeed |= packBits(equalBytes(word, '\n')) << at
			m.carriageReturn |= packBits(equalBytes(word, '\r')) << at
			m.unusual |= packBits(equalBytes(word, ',')|equalBytes(word, '\'')|word&highBits) << at
		}
		dst[i] = m
	}
}

// equalBytes sets the high bit of each byte of the word that equals b. Adding 0x7f to the
// low seven bits of a difference carries into its high bit unless they are all zero.
func equalBytes(word uint64, b byte) uint64 {
	const lowBits = 0x7f * eachByte
	difference := word ^ uint64(b)*eachByte
	return ^(difference&lowBits + lowBits | difference) & highBits
}

// packBits gathers the high bits of eight bytes into one byte.
func packBits(high uint64) uint64 { return high * 0x0002040810204081 >> 56 }
