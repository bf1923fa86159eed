package rdata

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/format"
)

// alternative reads an ALTREP vector: its class, the state from which that class rebuilds it, and
// its attributes. One of a class that is not base R's has no elements, and the class for its name.
func (p *parser) alternative() *object {
	class := p.object()
	state := p.object()
	attributes := p.object()
	if len(class.items) == 0 {
		p.fail(errors.New("it has a compact vector with no class"))
		return null
	}
	var o object
	switch name := class.items[0].name; {
	case name == "compact_intseq":
		o = p.sequence(integerVector, name, state)
	case name == "compact_realseq":
		o = p.sequence(doubleVector, name, state)
	case strings.HasPrefix(name, "wrap_") && len(state.items) > 0:
		o = *state.items[0]
	case name == "deferred_string" && len(state.items) == 2:
		o = deferredStrings(state.items[0], state.items[1].numbers())
	default:
		o = object{kind: alternative, name: name}
	}
	o.attributes = attributes
	return &o
}

// sequence expands a state of length, start and step. One that is vast for its file is left as an unknown class is.
func (p *parser) sequence(kind int, name string, state *object) object {
	numbers := state.numbers()
	if len(numbers) != 3 || !(numbers[0] >= 0) || math.Abs(numbers[2]) != 1 {
		p.fail(errors.New("it has a compact sequence that makes no sense"))
		return *null
	}
	length, start, step := numbers[0], numbers[1], numbers[2]
	if format.CheckExpansion(p.source.packed, doubleWidth*length, bombAdvice) != nil {
		return object{kind: alternative, name: name}
	}
	p.requireMemory(memoryPerString * length) // It may be turned into strings.
	if p.err != nil {
		return *null
	}
	return object{kind: kind, length: int(length), floats: func() []float64 {
		values := make([]float64, int(length))
		for i := range values {
			values[i] = start + float64(i)*step
		}
		return values
	}}
}

// deferredStrings is as.character of some numbers, under the option scipen that was then in force.
func deferredStrings(numbers *object, scipen []float64) object {
	if numbers.floats == nil || len(scipen) != 1 {
		return object{kind: alternative, name: "deferred_string"}
	}
	return object{kind: stringVector, length: numbers.length, texts: func() []text {
		texts := make([]text, numbers.length)
		for i, value := range numbers.numbers() {
			switch {
			case math.IsNaN(value):
			case numbers.kind == doubleVector:
				texts[i] = text{value: asCharacter(value, scipen[0]), present: true}
			default:
				texts[i] = text{value: strconv.Itoa(int(value)), present: true}
			}
		}
		return texts
	}}
}

// asCharacter spells a double as R does: to 15 significant digits, and in fixed notation unless
// that is more than scipen characters longer than scientific.
func asCharacter(value, scipen float64) string {
	if math.IsInf(value, 0) {
		return strings.TrimPrefix(strconv.FormatFloat(value, 'g', -1, 64), "+")
	} else if value == 0 {
		return "0"
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(value, 'e', 14, 64), "e")
	mantissa = strings.TrimRight(mantissa, "0")
	_, decimals, _ := strings.Cut(mantissa, ".")
	power, _ := strconv.Atoi(exponent) // It was just formatted.
	scientific := strings.TrimSuffix(mantissa, ".") + "e" + exponent
	fixed := strconv.FormatFloat(value, 'f', max(len(decimals)-power, 0), 64)
	if float64(len(fixed)-len(scientific)) > scipen {
		return scientific
	}
	return fixed
}
