package excel

import (
	"fmt"
	"strings"
)

// Style is how a cell looks. The zero value is Excel's default.
type Style struct {
	// NumberFormat is a format code, such as 0.00.
	NumberFormat string
	// Align is "left" or "right".
	Align string
	// Header is bold, with a rule below.
	Header, Indented bool
}

// displayStyles are in the order of the displays.
var displayStyles = []Style{
	{},
	{NumberFormat: "yyyy-mm-dd"},
	{NumberFormat: "yyyy-mm-dd hh:mm:ss"},
	{NumberFormat: "hh:mm:ss"},
	{NumberFormat: "[h]:mm:ss"},
}

// styleSheet lists the styles in their order (section 18.8). The first should be the default.
func styleSheet(styles []Style) string {
	const firstCustomFormat = 164
	var formats, cells strings.Builder
	custom := 0
	for _, s := range styles {
		format, header, indent := 0, 0, 0
		if s.NumberFormat != "" {
			format = firstCustomFormat + custom
			custom++
			fmt.Fprintf(&formats, `<numFmt numFmtId="%d" formatCode="%s"/>`, format, attributeText(s.NumberFormat))
		}
		if s.Header {
			header = 1 // The second font, and the second border.
		}
		if s.Indented {
			indent = 1
		}
		fmt.Fprintf(&cells, `<xf numFmtId="%d" fontId="%d" fillId="0" borderId="%[2]d" xfId="0" `+
			`applyNumberFormat="1" applyFont="1" applyBorder="1" applyAlignment="1">`, format, header)
		if s.Align != "" {
			fmt.Fprintf(&cells, `<alignment horizontal="%s" indent="%d"/>`, attributeText(s.Align), indent)
		}
		cells.WriteString(`</xf>`)
	}
	const font = `<sz val="11"/><name val="Calibri"/>`
	sheet := `<styleSheet` + mainNamespace + `>`
	if custom > 0 { // The schema allows no empty list.
		sheet += fmt.Sprintf(`<numFmts count="%d">%s</numFmts>`, custom, &formats)
	}
	return sheet +
		`<fonts count="2"><font>` + font + `</font><font><b/>` + font + `</font></fonts>` +
		`<fills count="2"><fill><patternFill patternType="none"/></fill>` +
		`<fill><patternFill patternType="gray125"/></fill></fills>` +
		`<borders count="2"><border><left/><right/><top/><bottom/><diagonal/></border>` +
		`<border><left/><right/><top/><bottom style="thin"><color auto="1"/></bottom><diagonal/></border></borders>` +
		`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>` +
		fmt.Sprintf(`<cellXfs count="%d">%s</cellXfs>`, len(styles), &cells) +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`
}
