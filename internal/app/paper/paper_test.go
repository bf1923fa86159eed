package paper

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/mi/mi/internal/check"
)

func awkward() Document {
	return Document{
		Tables: []Table{{
			Title: "y ~ x_1", TextColumns: 1, Header: []string{"term", "95% lower"},
			Rows: [][]Cell{
				{{Text: "=1+1"}, Number(-0.328125, "-0.33")},
				{{Text: "[a|b]\n<i>&\\x{$}"}, Number(math.Inf(1), "Inf")},
			},
		}},
		Notes: []string{"1. use --missing"},
	}
}

func wantText(t *testing.T, write func(io.Writer) error, parts ...string) {
	t.Helper()
	var b strings.Builder
	check.OK(t, write(&b))
	for _, part := range parts {
		if !strings.Contains(b.String(), part) {
			t.Errorf("%s is not in\n%s", part, &b)
		}
	}
}

func TestTextIsNeverMarkup(t *testing.T) {
	d := awkward()
	wantText(t, d.WriteMarkdown, `**y \~ x\_1**`, `| \[a\|b\] \<i\>\&\\x{\$} |`, `1\. use \--missing`, " --------: |")
	wantText(t, d.WriteLaTeX, `\caption{y \textasciitilde{} x\_1}`, `{lr}`, `95\% lower \\`, `=1+1 & $-$0.33 \\`,
		`{[}a\textbar{}b{]} \textless{}i\textgreater{}\&\textbackslash{}x\{\$\} & Inf \\`, `use -{}-missing\par`)
	d.Tables[0].Rows = slices.Repeat(d.Tables[0].Rows, mostFloatRows)
	wantText(t, d.WriteLaTeX, `\begin{longtable}{lr}`, `use -{}-missing\par`)
}

func TestAWorkbookHasNumbersAndNoFormula(t *testing.T) {
	var file bytes.Buffer
	check.OK(t, awkward().WriteExcel(&file))
	book, err := excelize.OpenReader(&file)
	check.OK(t, err)
	for _, want := range []struct {
		cell, shown, raw string
		typ              excelize.CellType
	}{
		{"A2", "=1+1", "=1+1", excelize.CellTypeInlineString},
		{"B2", "-0.33", "-0.328125", excelize.CellTypeUnset}, // A number has no type attribute.
		{"B3", "Inf", "Inf", excelize.CellTypeInlineString},
		{"A6", "1. use --missing", "1. use --missing", excelize.CellTypeInlineString},
	} {
		shown, _ := book.GetCellValue("Table 1", want.cell)
		raw, _ := book.GetCellValue("Table 1", want.cell, excelize.Options{RawCellValue: true})
		typ, _ := book.GetCellType("Table 1", want.cell)
		formula, _ := book.GetCellFormula("Table 1", want.cell)
		if shown != want.shown || raw != want.raw || typ != want.typ || formula != "" {
			t.Errorf("%s shows %q for %q, of type %v, with the formula %q", want.cell, shown, raw, typ, formula)
		}
	}
}
