package arrowio

import (
	"slices"
	"strings"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/ddi"
)

// adviceFor says what to do with a file that no format recognizes. It is empty for one that may be text.
func adviceFor(head, extension string) string {
	switch {
	case strings.HasPrefix(head, "**COMPRESSED**"):
		return "it was made by PROC CPORT, whose format is not published; " +
			"in SAS, read it with PROC CIMPORT and write it with %loc2xpt"
	case extension == ".por":
		return "SPSS portable files are not read; open it in SPSS or PSPP and save it as .sav"
	case extension == ".dat" && ddi.LooksFixedWidth(head):
		return "it looks like fixed-width text; put its DDI codebook beside it, under the same name ending in .xml"
	case extension == ".xml" && strings.HasPrefix(strings.TrimPrefix(head, "\ufeff"), "<"):
		return "it is XML, but not a DDI codebook; name the codebook of an extract, or export the data as CSV"
	case extension == ".dta":
		return `it is not in a format of Stata 7 or later; save it again in Stata, ` +
			`or in R use haven::write_dta(haven::read_dta("in.dta"), "out.dta")`
	case strings.HasPrefix(head, "PK\x03\x04") || strings.HasPrefix(head, "\xd0\xcf\x11\xe0"):
		return "it is a damaged zip, or a spreadsheet that is encrypted or not .xlsx; save it as a plain .xlsx, or copy it again"
	case isBinaryExtension(extension):
		return "it does not start as a plain " + extension + " file does; " +
			"it may be empty, encrypted or misnamed, so export it again"
	}
	return ""
}

func isBinaryExtension(extension string) bool {
	const eitherArrow = ".ipc" // It does not say which, so it is neither's own.
	return extension == eitherArrow || slices.ContainsFunc(formats, func(f format.Format) bool {
		return !f.Text && slices.Contains(f.Extensions, extension)
	})
}

// readableTitles lists what can be read, for a message.
func readableTitles() string {
	var titles []string
	for _, f := range formats {
		if !f.Text {
			titles = append(titles, f.Title)
		}
	}
	return alternatives(append(slices.Compact(titles), csv.Comma.Title))
}
