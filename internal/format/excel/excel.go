// Package excel reads and writes Office Open XML workbooks (ECMA-376, part 1, section 18).
//
// It does without excelize, whose row iterator gives neither a cell's type nor its format and takes
// damage for the end of the sheet, and whose stream writer cuts numbers to 15 digits.
package excel

import (
	"slices"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
)

// Format is a sheet of an .xlsx workbook.
var Format = format.Format{
	Name:       "xlsx",
	Title:      "Excel",
	Extensions: []string{".xlsx"},
	TakesSheet: true,
	Recognize:  recognize,
	Read:       read,
	Write:      write,
	CheckTable: checkSize,
}

// Excel's limits.
const (
	mostRows    = 1 << 20
	mostColumns = 1 << 14
	longestText = 1<<15 - 1 // in UTF-16 units
)

const (
	sheetOption      fault.Option = "sheet"
	decimalOption    fault.Option = "decimal"
	headerLineOption fault.Option = "header_line"
)

// recognize tells a workbook from other zip archives by its extension, or by the name of its first member.
func recognize(head, extension string) bool {
	const nameOffset = 30
	if !strings.HasPrefix(head, "PK\x03\x04") {
		return false
	}
	member := head[min(nameOffset, len(head)):]
	return extension == ".xlsx" || extension == ".xlsm" ||
		slices.ContainsFunc([]string{"[Content_Types]", "_rels/", "docProps/", "xl/"}, func(start string) bool {
			return strings.HasPrefix(member, start)
		})
}
