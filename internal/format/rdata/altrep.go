package rdata

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// alternative reads an ALTREP vector: its class, the state from which that class rebuilds it, and
// its attributes. One of a class that is not base R's has no elements, and the class for its name.
func (p *parser) alternative() *object {
	class := p.object()
	state := p.object()
	attributes := p.object()
	if len(class.items) == 0 {
		p.Fail(errors.New("it has a compact vector with no class"))
		return null
	}
	var o object
	switch name := class.items[0].name; {
	case name == "compact_intseq":
		o = p.sequence(integerVector, state)
	case name == "compact_realseq":
		o = p.sequence(doubleVector, state)
	case strings.HasPrefix(name, "wrap_") && len(state.items) > 0:
		o = *state.items[0]
	case name == "deferred_string" && len(state.items) == 2:
		o = p.deferredStrings(state.items[0], state.items[1])
	default:
		o = object{kind: alternative, name: name}
	}
	o.attributes = attributes
	return &o
}

// sequence expands a state of length, start and step.
func (p *parser) sequence(kind int, state *object) object {
	if state.number == nil || state.length != 3 || !(state.number(0) >= 0) || math.Abs(state.number(2)) != 1 {
		p.Fail(errors.New("it has a compact sequence that makes no sense"))
		return *null
	}
	const bytesPerElement = 64 // It may be turned into strings.
	p.requireMemory(state.number(0) * bytesPerElement)
	if state.number(0) > math.MaxInt32 {
		return object{kind: alternative, name: "compact_realseq"}
	}
	start, step := state.number(1), state.number(2)
	return object{kind: kind, length: int(state.number(0)), number: func(i int) float64 {
		return start + float64(i)*step
	}}
}

// deferredStrings is as.character of some numbers, under the option scipen that was then in force.
func (p *parser) deferredStrings(numbers, scipen *object) object {
	if numbers.number == nil || scipen.number == nil || scipen.length != 1 {
		return object{kind: alternative, name: "deferred_string"}
	}
	return object{kind: stringVector, length: numbers.length, texts: func() []text {
		texts := make([]text, numbers.length)
		for i, value := range numbers.numbers() {
			switch {
			case math.IsNaN(value):
			case numbers.kind == doubleVector:
				texts[i] = text{value: asCharacter(value, scipen.number(0)), present: true}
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
