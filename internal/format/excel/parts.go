package excel

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/flate"
)

// The least that a workbook is made of (ECMA-376, part 1, section 12.2).
const (
	schemas       = "http://schemas.openxmlformats.org/"
	mainNamespace = ` xmlns="` + schemas + `spreadsheetml/2006/main"`
	linkType      = schemas + "officeDocument/2006/relationships"
	linksStart    = `<Relationships xmlns="` + schemas + `package/2006/relationships">`
	contentType   = "application/vnd.openxmlformats-officedocument.spreadsheetml."

	// ourName says who wrote a workbook. A program that saves it again puts its own.
	ourName = "mi"
)

// part is a member of a workbook's archive. Its function leaves any error in writing to Flush.
type part struct {
	name  string
	write func(*bufio.Writer) error
}

func textPart(name, content string) part {
	return part{name, func(w *bufio.Writer) error {
		_, _ = w.WriteString(content)
		return nil
	}}
}

// newSheet is a sheet to be written.
type newSheet struct {
	name string
	// widths has one for each column, in characters.
	widths []int
	rows   int
	// writeRows writes the row elements.
	writeRows func(*bufio.Writer) error
}

// writeWorkbook writes sheets whose cells refer to the styles by position.
func writeWorkbook(to io.Writer, styles []Style, sheets ...newSheet) error {
	parts := append(indexParts(sheets), textPart("xl/styles.xml", styleSheet(styles)))
	for i, sheet := range sheets {
		parts = append(parts, part{"xl/" + sheetPath(i), sheet.write})
	}
	archive := zip.NewWriter(to)
	archive.RegisterCompressor(zip.Deflate, func(to io.Writer) (io.WriteCloser, error) {
		return flate.NewWriter(to, flate.DefaultCompression)
	})
	for _, p := range parts {
		member, err := archive.Create(p.name)
		if err != nil {
			return err
		}
		w := bufio.NewWriter(member)
		_, _ = w.WriteString(xml.Header)
		if err := p.write(w); err != nil {
			return err
		}
		if err := w.Flush(); err != nil {
			return err
		}
	}
	return archive.Close()
}

func sheetPath(i int) string { return fmt.Sprintf("worksheets/sheet%d.xml", i+1) }

// indexParts returns the parts that list the others.
func indexParts(sheets []newSheet) []part {
	var types, names, links strings.Builder
	for i, sheet := range sheets {
		fmt.Fprintf(&types, `<Override PartName="/xl/%s" ContentType="%sworksheet+xml"/>`, sheetPath(i), contentType)
		fmt.Fprintf(&names, `<sheet name="%s" sheetId="%d" r:id="sheet%[2]d"/>`, attributeText(sheet.name), i+1)
		fmt.Fprintf(&links, `<Relationship Id="sheet%d" Type="%s/worksheet" Target="%s"/>`, i+1, linkType, sheetPath(i))
	}
	return []part{
		textPart("[Content_Types].xml", `<Types xmlns="`+schemas+`package/2006/content-types">`+
			`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>`+
			`<Default Extension="xml" ContentType="application/xml"/>`+
			`<Override PartName="/xl/workbook.xml" ContentType="`+contentType+`sheet.main+xml"/>`+types.String()+
			`<Override PartName="/xl/styles.xml" ContentType="`+contentType+`styles+xml"/></Types>`),
		textPart("_rels/.rels", linksStart+
			`<Relationship Id="book" Type="`+linkType+`/officeDocument" Target="xl/workbook.xml"/></Relationships>`),
		textPart("xl/workbook.xml", `<workbook`+mainNamespace+` xmlns:r="`+linkType+`">`+
			`<fileVersion appName="`+ourName+`"/><sheets>`+names.String()+`</sheets></workbook>`),
		textPart("xl/_rels/workbook.xml.rels", linksStart+links.String()+
			`<Relationship Id="styles" Type="`+linkType+`/styles" Target="styles.xml"/></Relationships>`),
	}
}

func (s newSheet) write(w *bufio.Writer) error {
	_, _ = fmt.Fprintf(w, `<worksheet%s><dimension ref="A1:%s"/><cols>`, mainNamespace, cellName(len(s.widths), s.rows))
	for j, width := range s.widths {
		_, _ = fmt.Fprintf(w, `<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, j+1, width)
	}
	_, _ = w.WriteString(`</cols><sheetData>`)
	if err := s.writeRows(w); err != nil {
		return err
	}
	_, _ = w.WriteString(`</sheetData></worksheet>`)
	return nil
}

func attributeText(text string) string { return strings.ReplaceAll(escape(text), `"`, "&quot;") }
