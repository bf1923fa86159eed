package arrowio

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/mi/mi/internal/text"
)

// ReadOptions settles what a file leaves open. The zero value works it out from the file,
// and refuses one that is ambiguous.
type ReadOptions struct {
	// Separator is one character, or "tab".
	Separator string `toml:"separator"`
	// Decimal is "." or ",". The other may then group thousands.
	Decimal string `toml:"decimal"`
	// Encoding is a name such as "windows-1250". It serves SAS and Stata 13 files too.
	Encoding string `toml:"encoding"`
	// HeaderLine is the line of column names, from 1.
	HeaderLine int `toml:"header_line"`
	// Missing, if not nil, replaces the words that stand for a missing value. An empty cell always does.
	Missing []string `toml:"na"`
}

// Check returns an error if an option is not one of those allowed.
func (o ReadOptions) Check() (err error) {
	switch separator := o.separator(); {
	case o.Separator != "" && (separator == 0 || strings.ContainsRune("\"\r\n", separator)):
		return fmt.Errorf("the separator must be one character, or tab, not %q", o.Separator)
	case o.Decimal != "" && o.Decimal != "." && o.Decimal != ",":
		return fmt.Errorf("the decimal mark must be . or , not %q", o.Decimal)
	case o.HeaderLine < 0:
		return fmt.Errorf("the header line must be at least 1, not %d", o.HeaderLine)
	case o.Encoding != "":
		_, err = text.Encoding(o.Encoding)
	}
	return err
}

// separator is 0 if there is none.
func (o ReadOptions) separator() rune {
	if o.Separator == "tab" || o.Separator == `\t` {
		return '\t'
	} else if len(o.Separator) == 1 && o.Separator[0] < utf8.RuneSelf {
		return rune(o.Separator[0])
	}
	return 0
}
