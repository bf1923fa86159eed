package format

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/text"
)

// ReadOptions has the fields of arrowio.ReadOptions, which documents them and converts to it.
type ReadOptions struct {
	Separator  string
	Decimal    string
	Encoding   string
	HeaderLine int
	Missing    []string
	DateOrder  string
	Sheet      string
	Catalog    string
}

// NoDates is the DateOrder that leaves dates as text.
const NoDates = "none"

// AssumedEncoding is the warning for text whose encoding had to be guessed.
const AssumedEncoding = "it is not UTF-8, and was read as Windows-1252; if its letters look wrong, give --encoding"

// Check returns an error if an option is not one of those allowed.
func (o ReadOptions) Check() (err error) {
	switch separator := o.SeparatorRune(); {
	case o.Separator != "" && (separator == 0 || strings.ContainsRune("\"\r\n", separator)):
		return fault.New(fault.InvalidOption, "separator",
			"the separator must be one character, or tab, not %q", o.Separator)
	case o.Decimal != "" && o.Decimal != "." && o.Decimal != ",":
		return fault.New(fault.InvalidOption, "decimal", "the decimal mark must be . or , not %q", o.Decimal)
	case o.HeaderLine < 0:
		return fault.New(fault.InvalidOption, "header_line", "the header line must be at least 1, not %d", o.HeaderLine)
	case !slices.Contains([]string{"", "dmy", "mdy", NoDates}, o.DateOrder):
		return fault.New(fault.InvalidOption, "date_order", "the order of a date must be dmy, mdy or none, not %q", o.DateOrder)
	case o.Encoding != "":
		_, err = text.Encoding(o.Encoding)
	}
	return err
}

// SeparatorRune returns the character that Separator names, or 0.
func (o ReadOptions) SeparatorRune() rune {
	if o.Separator == "tab" || o.Separator == `\t` {
		return '\t'
	} else if len(o.Separator) == 1 && o.Separator[0] < utf8.RuneSelf {
		return rune(o.Separator[0])
	}
	return 0
}
