package excel

import "encoding/xml"

// The least that a workbook of one sheet is made of (ECMA-376, part 1, section 12.2).
const (
	schemas       = "http://schemas.openxmlformats.org/"
	mainNamespace = ` xmlns="` + schemas + `spreadsheetml/2006/main"`
	linkType      = schemas + "officeDocument/2006/relationships"
	linksStart    = `<Relationships xmlns="` + schemas + `package/2006/relationships">`
	contentType   = "application/vnd.openxmlformats-officedocument.spreadsheetml."

	// ourName says who wrote a workbook. A program that saves it again puts its own.
	ourName   = "mi"
	sheetPart = "xl/worksheets/sheet1.xml"
	// sheetStart takes the last cell and the last column. The columns are wide, or a date would be shown as ####.
	sheetStart = xml.Header + `<worksheet` + mainNamespace + `><dimension ref="A1:%s"/>` +
		`<cols><col min="1" max="%d" width="19" customWidth="1"/></cols><sheetData>`
	sheetEnd = `</sheetData></worksheet>`
)

var fixedParts = []struct{ name, content string }{
	{"[Content_Types].xml", `<Types xmlns="` + schemas + `package/2006/content-types">` +
		`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
		`<Default Extension="xml" ContentType="application/xml"/>` +
		`<Override PartName="/xl/workbook.xml" ContentType="` + contentType + `sheet.main+xml"/>` +
		`<Override PartName="/` + sheetPart + `" ContentType="` + contentType + `worksheet+xml"/>` +
		`<Override PartName="/xl/styles.xml" ContentType="` + contentType + `styles+xml"/></Types>`},
	{"_rels/.rels", linksStart +
		`<Relationship Id="rId1" Type="` + linkType + `/officeDocument" Target="xl/workbook.xml"/></Relationships>`},
	{"xl/workbook.xml", `<workbook` + mainNamespace + ` xmlns:r="` + linkType + `">` +
		`<fileVersion appName="` + ourName + `"/><sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>`},
	{"xl/_rels/workbook.xml.rels", linksStart +
		`<Relationship Id="rId1" Type="` + linkType + `/worksheet" Target="worksheets/sheet1.xml"/>` +
		`<Relationship Id="rId2" Type="` + linkType + `/styles" Target="styles.xml"/></Relationships>`},
	// The styles of cells are in the order of the displays.
	{"xl/styles.xml", `<styleSheet` + mainNamespace + `><numFmts count="4">` +
		`<numFmt numFmtId="164" formatCode="yyyy-mm-dd"/><numFmt numFmtId="165" formatCode="yyyy-mm-dd hh:mm:ss"/>` +
		`<numFmt numFmtId="166" formatCode="hh:mm:ss"/><numFmt numFmtId="167" formatCode="[h]:mm:ss"/></numFmts>` +
		`<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>` +
		`<fills count="2"><fill><patternFill patternType="none"/></fill>` +
		`<fill><patternFill patternType="gray125"/></fill></fills>` +
		`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
		`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>` +
		`<cellXfs count="5">` + style("0") + style("164") + style("165") + style("166") + style("167") + `</cellXfs>` +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`},
}

func style(numberFormat string) string {
	return `<xf numFmtId="` + numberFormat + `" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>`
}
