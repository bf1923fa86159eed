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
	n := len(cell)
	if n == 0 || n > 8 || cap(cell) < 8 {
		return parseLongDecimal(cell, mark)
	}
	// The cell is one word, so that its length costs no mispredicted branch. Each digit becomes
	// its value, and the shift drops what follows the cell and pads it with zeros in front.
	word := binary.LittleEndian.Uint64(cell[:8]) ^ '0'*eachByte
	zeroFirst := word&0xff == 0
	word <<= uint(64-8*n) & 63
	whole := n
	if others := notDigits(word); others != 0 {
		at := uint(bits.TrailingZeros64(others)) & 56
		places = int(7 - at/8)
		whole = n - places - 1
		if others&(others-1) != 0 || byte(word>>at) != mark^'0' || places == 0 || whole == 0 {
			return 0, 0, false
		}
		before := uint64(1)<<at - 1
		word = word&before<<8 | word&^(before<<8|0xff)
	}
	return eightDigits(word), places, whole == 1 || !zeroFirst
}

func isMinus(b byte) uint64 {
	if b == '-' {
		return 1
	}
	return 0
}

// notDigits is zero if no byte is over 9. Otherwise its lowest bit is in the first that is, and it has one in each other.
func notDigits(word uint64) uint64 { return (word + (0x7f-9)*eachByte | word) & highBits }

// eightDigits joins neighbouring digits into pairs, the pairs into fours, and the fours.
func eightDigits(word uint64) uint64 {
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
}

// parseLongDecimal is parseDecimal for a cell of any length with no sign.
func parseLongDecimal(cell []byte, mark byte) (digits uint64, places int, ok bool) {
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
