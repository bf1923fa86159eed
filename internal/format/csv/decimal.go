package csv

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// A decimal whose digits make a number below this is had back from its float64 and its number of places.
const recoverableDigits = 1e15

// mostPlaces is the greatest power of ten that a float64 holds exactly.
const mostPlaces = 22

var powersOfTen, powersOfFive = func() (ten [mostPlaces + 1]float64, five [mostPlaces + 1]uint64) {
	ten[0], five[0] = 1, 1
	for i := 1; i <= mostPlaces; i++ {
		ten[i], five[i] = 10*ten[i-1], 5*five[i-1]
	}
	return ten, five
}()

// parseDecimal reads the usual spelling of a number: perhaps a minus, digits with no zero to spare
// in front, and perhaps the mark and more digits. It returns them as one whole number, without the sign.
func parseDecimal(cell []byte, mark byte) (digits uint64, places int, ok bool) {
	if len(cell) == 0 {
		return 0, 0, false
	}
	cell = cell[isMinus(cell[0]):]
	digits, whole := readDigits(0, cell)
	if whole == 0 || whole > 1 && cell[0] == '0' {
		return 0, 0, false
	} else if whole == len(cell) {
		return digits, 0, true
	}
	fraction := cell[whole+1:]
	digits, places = readDigits(digits, fraction)
	return digits, places, cell[whole] == mark && places == len(fraction) && places > 0 && places <= mostPlaces
}

// readShortDecimals is parseDecimal and shortValue for a run of cells down a column, from a row on. It returns
// the first row that is neither empty nor such a number within eight bytes, not counting its sign.
//
// Most cells of most files go through this loop. It takes a cell as one word, so that neither the
// length nor the sign costs a mispredicted branch, and it calls nothing, so that it stays in registers.
func (g *grid) readShortDecimals(column, row int, mark byte, values []float64, places []uint8) int {
	text, starts, width := g.text[:cap(g.text)], g.starts[column:], g.width
	mayEndLine := column == width-1
	places = places[:len(values)]
	mark ^= '0'
	for ; row < len(values); row++ {
		start, end := uint64(starts[row*width]), uint64(starts[row*width+1])-1
		if mayEndLine && text[end-1] == '\r' {
			end--
		}
		if start == end {
			values[row] = math.NaN()
			continue
		}
		minus := isMinus(text[start])
		start += minus
		length := end - start
		if length-1 >= 8 {
			break
		}
		// Each digit becomes its value. The shift drops what follows the cell, and pads it with zeros in front.
		unshifted := binary.LittleEndian.Uint64(text[start:start+8]) ^ '0'*eachByte
		word := unshifted << ((64 - 8*length) & 63)
		if bits.ReverseBytes16(uint16(unshifted)) <= 9 { // A 0 and then a digit, as in the code 007. What ends a cell is no digit.
			break
		}
		var after uint64 // digits after the mark
		if others := notDigits(word); others != 0 {
			at := uint64(bits.TrailingZeros64(others)) & 56
			after = 7 - at/8
			if others&(others-1) != 0 || byte(word>>at) != mark || after == 0 || after+1 == length {
				break
			}
			before := uint64(1)<<at - 1
			word = word&before<<8 | word&^(before<<8|0xff)
		}
		value := shortValue(eightDigits(word), int(after&7))
		values[row], places[row] = math.Float64frombits(math.Float64bits(value)|minus<<63), uint8(after)
	}
	return row
}

// isMinus is 1 or 0. It has no branch, which signs at random would mispredict.
func isMinus(b byte) uint64 { return (uint64(b^'-') - 1) >> 63 }

// notDigits is zero if no byte is over 9. Otherwise its lowest bit is in the first that is, and it has one in each other.
func notDigits(word uint64) uint64 { return (word + (0x7f-9)*eachByte | word) & highBits }

// eightDigits joins neighbouring digits into pairs, the pairs into fours, and the fours.
func eightDigits(word uint64) uint64 {
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
}

// readDigits appends to a number the digits that start the text, as far as it stays below 10¹⁹.
func readDigits(number uint64, text []byte) (_ uint64, read int) {
	for ; read+8 <= len(text) && number < 1e11; read += 8 {
		word := binary.LittleEndian.Uint64(text[read:]) ^ '0'*eachByte
		if notDigits(word) != 0 {
			break
		}
		number = number*1e8 + eightDigits(word)
	}
	for ; read < len(text) && text[read]-'0' <= 9 && number < 1e18; read++ {
		number = number*10 + uint64(text[read]-'0')
	}
	return number, read
}

// shortValue is digits/10^places, for digits below 2⁵³. Both are exact, so the one division rounds correctly.
func shortValue(digits uint64, places int) float64 {
	return float64(int64(digits)) / powersOfTen[places]
}

// longValue is digits/10^places correctly rounded, for any digits but 0. It divides by 5^places to 63 or 64
// bits, and sets the last if there is a remainder, so that the quotient looks like a tie only if it is one.
func longValue(digits uint64, places int) float64 {
	divisor := powersOfFive[places]
	up, down := bits.LeadingZeros64(digits), bits.LeadingZeros64(divisor)
	digits <<= up
	quotient, remainder := bits.Div64(digits>>1, digits<<63, divisor<<down)
	return math.Ldexp(float64(quotient|min(remainder, 1)), down-up-63-places)
}

// withSign gives a value the sign of its cell, without a branch.
func withSign(value float64, cell []byte) float64 {
	return math.Float64frombits(math.Float64bits(value) | isMinus(cell[0])<<63)
}
