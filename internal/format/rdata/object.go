package rdata

import (
	"math"
	"slices"
)

// The types of object, by R's numbers. Those from 238 occur only in files.
const (
	symbol          = 1
	pairList        = 2
	closure         = 3
	environment     = 4
	promise         = 5
	call            = 6
	special         = 7
	builtin         = 8
	character       = 9 // one string
	logicalVector   = 10
	integerVector   = 13
	doubleVector    = 14
	complexVector   = 15
	stringVector    = 16
	dots            = 17
	list            = 19
	expression      = 20
	bytecode        = 21
	externalPointer = 22
	weakReference   = 23
	rawVector       = 24
	s4Object        = 25

	alternative        = 238 // ALTREP
	attributedPairList = 239
	attributedCall     = 240
	baseEnvironment    = 241
	emptyEnvironment   = 242
	sharedCellUse      = 243
	sharedCell         = 244
	persistentName     = 247
	packageName        = 248
	namespaceName      = 249
	baseNamespace      = 250
	missingArgument    = 251
	unboundValue       = 252
	globalEnvironment  = 253
	nilValue           = 254
	reference          = 255
)

// The flags that an object's first word has above its type.
const (
	hasClass      = 1 << 8
	hasAttributes = 1 << 9
	hasTag        = 1 << 10
	inLatin1      = 1 << 14
	inUTF8        = 1 << 15
	inASCII       = 1 << 18
)

const (
	integerNA = math.MinInt32
	// doubleNA is the NaN that is R's NA. haven keeps a tag in the byte at tagShift.
	doubleNA = 0x7ff0_0000_0000_07a2
	tagShift = 32
)

// object is an R object. A vector's elements stay packed until they are asked for.
type object struct {
	kind       int
	length     int
	floats     func() []float64 // of a logical, integer or double vector; NaN for NA
	tagged     bool             // whether any of them is a tagged NA
	texts      func() []text    // of a string vector
	name       string           // of a symbol
	items      []*object        // of a list or pair list
	tags       []string         // of a pair list
	attributes *object          // a pair list, or nil
}

// text is an element of a string vector.
type text struct {
	value   string
	present bool
}

// null stands for NULL, and for whatever is skipped.
var null = &object{kind: nilValue}

func (o *object) attribute(name string) *object {
	if o.attributes != nil {
		if i := slices.Index(o.attributes.tags, name); i >= 0 {
			return o.attributes.items[i]
		}
	}
	return null
}

// strings returns a string vector with "" for NA, and nil for any other object.
func (o *object) strings() []string {
	if o.texts == nil {
		return nil
	}
	values := make([]string, o.length)
	for i, t := range o.texts() {
		values[i] = t.value
	}
	return values
}

// numbers returns a vector of numbers, and nil for any other object.
func (o *object) numbers() []float64 {
	if o.floats == nil {
		return nil
	}
	return o.floats()
}

// firstString returns the first element of an attribute, or "".
func (o *object) firstString(attribute string) string {
	if values := o.attribute(attribute).strings(); len(values) > 0 {
		return values[0]
	}
	return ""
}

func (o *object) names() []string {
	if o.kind == pairList {
		return o.tags
	}
	return o.attribute("names").strings()
}

func (o *object) inherits(class string) bool {
	return slices.Contains(o.attribute("class").strings(), class)
}

func (o *object) isFrame() bool { return o.kind == list && o.inherits("data.frame") }
