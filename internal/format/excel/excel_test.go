package excel

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/csv"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/format/rdata"
	"github.com/mi/mi/internal/table"
)

const endOfRows = "</sheetData>"

func merge(cells string) string {
	return endOfRows + `<mergeCells><mergeCell ref="` + cells + `"/></mergeCells>`
}

// book returns a workbook with sheets s1, s2, ... Its styles 1 to 4 are a date, a timestamp, a time and a duration.
func book(t testing.TB, properties string, sheets ...string) []byte {
	t.Helper()
	return archiveOf(t, partsOf(properties, sheets...))
}

func partsOf(properties string, sheets ...string) map[string]string {
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id="%s" Type="relationships/%s" Target="%s"/>`, id, kind, target)
	}
	parts := map[string]string{
		"_rels/.rels": "<Relationships>" + link("w", "officeDocument", "xl/workbook.xml") + "</Relationships>",
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="d/m/yy\ h:mm"/></numFmts><cellXfs>` +
			`<xf/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="20"/><xf numFmtId="46"/></cellXfs></styleSheet>`,
		"xl/strings.xml": `<sst><si><r><t>ri</t></r><r><t>c_x0068_</t></r><rPh><t>guide</t></rPh></si></sst>`,
	}
	links := link("a", "styles", "styles.xml") + link("b", "sharedStrings", "/xl/strings.xml")
	list := ""
	for i, content := range sheets {
		name := fmt.Sprint("s", i+1)
		list += fmt.Sprintf(`<sheet name="%s" r:id="%[1]s"/>`, name)
		links += link(name, "worksheet", name+".xml")
		cells, merged, _ := strings.Cut(content, endOfRows)
		parts["xl/"+name+".xml"] = "<worksheet><sheetData>" + cells + "</sheetData>" + merged + "</worksheet>"
	}
	parts["xl/workbook.xml"] = `<workbook xmlns:r="r">` + properties + "<sheets>" + list + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + links + "</Relationships>"
	return parts
}

// archiveOf does not compress, which would take most of a fuzzer's time.
func archiveOf(t testing.TB, parts map[string]string) []byte {
	t.Helper()
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		check.OK(t, err)
		_, err = io.WriteString(part, parts[name])
		check.OK(t, err)
	}
	check.OK(t, archive.Close())
	return content.Bytes()
}

// rows spells rows of cells separated by bars: each a number, a number@style, XML, or else text.
func rows(lines ...string) (sheet string) {
	for _, line := range lines {
		sheet += "<row>"
		for text := range strings.SplitSeq(line, "|") {
			number, style, _ := strings.Cut(text, "@")
			if _, err := strconv.ParseFloat(number, 64); err == nil {
				text = `<c s="0` + style + `"><v>` + number + "</v></c>"
			} else if !strings.HasPrefix(text, "<") {
				text = `<c t="inlineStr"><is><t>` + text + "</t></is></c>"
			}
			sheet += text
		}
		sheet += "</row>"
	}
	return sheet
}

func asCSV(t testing.TB, content []byte, options format.ReadOptions) (text, warnings string, err error) {
	t.Helper()
	data, err := read(t.Context(), format.Input{Content: bytes.NewReader(content), Options: options})
	if err != nil {
		return "", "", err
	}
	var written strings.Builder
	err = csv.Comma.Write(t.Context(), &written, data, format.WriteOptions{RawText: true})
	return strings.ReplaceAll(strings.TrimSpace(written.String()), "\n", ";"), strings.Join(data.Warnings(), ";"), err
}

func TestSheetsAsPeopleKeepThem(t *testing.T) {
	for _, c := range []struct{ name, properties, sheet, want, warning string }{
		{"title and margin", "", rows("Survey", "", "|a|b", "|1|x"), "a,b;1,x", "from row 3"},
		{"blank rows", "", rows("a|b", "1|2", "", "3|NA"), "a,b;1,2;3,", "1 row(s)"},
		{"one column", "", rows("a", "1", "", "3"), "a;1;NA;3", ""},
		{"notes", "", rows("a|b", "x|2", "", "Source"), "a,b;x,2;Source,", "from 4 on"},
		{"source", "", rows("a|b", "x|2", "Source: a survey", "* rounded"), "a,b;x,2", "rows 3 to 4"},
		{"phrase", "", rows("a|b", "x|2", "", "Made in May") + merge("A4:B4"), "a,b;x,2", "row 4"},
		{"word below numbers", "", rows("a|b", "1|2", "END"), "a,b;1,2", "row 3"},
		{"wide note", "", rows("a|b|c|d", "1|2|3|4", "see|below"), "a,b,c,d;1,2,3,4;see,below,,", "from 3 on"},
		{"short last row", "", rows("a|b", "x|2", "New York"), "a,b;x,2;New York,", ""},
		{"total", "", rows("a|b", "1|2", "Total|2", "Note:"), "a,b;1,2", "rows 3 to 4"},
		{"sum", "", rows("a|b", "x|2", "Summe|<c><f>SUM(B2:B2)</f><v>2</v></c>"), "a,b;x,2", "row 3"},
		{"sum across", "", rows("a|b", "x|2", "y|<c><f>SUM(C3:D3)</f><v>2</v></c>"), "a,b;x,2;y,2", ""},
		{"subtotal", "", rows("a|b", "x|2", "Total|2", "y|3"), "a,b;x,2;Total,2;y,3", "row 3 looks like a total"},
		{"units", "", rows("a|b", "|kg", "x|2"), "a,b;,kg;x,2", "row 2 looks like a second row"},
		{"markup", "", rows("a", `<x:c t = 'str' o=">"><!-- <v> --><x:v>&lt;<![CDATA[&<]]></x:v ></x:c>`), "a;<&<", ""},
		{"row names", "", rows("|a|b", "x|y|z"), "column_1,a,b;x,y,z", ""},
		{"numbers as text", "", rows("a|b", "1.5|7", " 2 | 007"), "a,b;1.5,7;2.0,007", ""},
		{"every digit", "", rows("a|b", "0.30000000000000004|1E3"), "a,b;0.30000000000000004,1000", ""},
		{"1900", "", rows("a", "1@1", "59@1", "61@1", "43831@1"), "a;1900-01-01;1900-02-28;1900-03-01;2020-01-01", ""},
		{"false leap day", "", rows("a", "60@1"), "a;day 60", ""},
		{"1904", `<workbookPr date1904="1"/>`, rows("a", "0@1", "42369@1"), "a;1904-01-01;2020-01-01", ""},
		{"times", "", rows("a|b|c", "43831.5624999999@2|0.75@3|1.5@4"), "a,b,c;2020-01-01 13:30:00,18:00:00,PT129600S", ""},
		{"types", "", rows("a|b", `<c t="b"><v>1</v></c>|<c t="s"><v>0</v></c>`), "a,b;true,rich", ""},
		{"errors", "", rows("a|b", `1|<c t="e"><v>#DIV/0!</v></c>`, "2|3"), "a,b;1,;2,3", "#DIV/0! in B2"},
		{"formulas", "", rows("a|b", `<c><f>1+1</f><v>2</v></c>|<c t="str"><f>""</f><v/></c>`), "a,b;2,", ""},
		{"stale", `<calcPr fullCalcOnLoad="1"/>`, rows("a", `<c><f>1+1</f><v>0</v></c>`), "a;0", "calculated"},
		{"gaps", "", rows("a|b|c", `<c r="C2"><v>3</v></c>`), "a,b,c;,,3", ""},
		{"merged", "", rows("a|b", "1|2", "|3") + merge("A2:A3"), "a,b;1,2;,3", "A2:A3"},
	} {
		got, warnings, err := asCSV(t, book(t, c.properties, c.sheet), format.ReadOptions{})
		if err != nil || got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: got %q, warnings %q, error %v; want %q and %q", c.name, got, warnings, err, c.want, c.warning)
		}
	}
}

func TestRefusals(t *testing.T) {
	for sheet, want := range map[string]string{
		rows("1|2", "3|4"):                                  "not clear",
		rows("Title", "a|2020", "x|1"):                      "not clear",
		rows("some||notes", "a|b|c", "1|2|3"):               "not clear",
		rows("a", "<c><f>1+1</f></c>"):                      "A2 has no stored result",
		rows("a", `<c t="s"><v>1</v></c>`):                  "no shared string",
		rows("a", "1@9"):                                    "no style",
		rows("a", `<c r="B2"/><c r="A2"/>`):                 "out of place",
		rows("a", "1") + `<row r="2"></row>`:                "follows row",
		rows("a", "1") + "<row><c><v>2</v></c>":             "damaged",
		rows("id|Income", "|a|b", "1|2|3") + merge("B1:C1"): "B1:C1",
		rows("a", "<c>"+strings.Repeat("<a>", 200)):         "nested",
		rows("a", "<c r=A2/>"):                              "quotes",
		rows("a", `<c r="XFE2"/>`):                          "out of place",
		"":                                                  "empty",
	} {
		_, _, err := asCSV(t, book(t, "", sheet), format.ReadOptions{})
		check.Error(t, err, want)
	}
}

func TestChoiceOfSheet(t *testing.T) {
	content := book(t, "", rows("a", "1"), "", rows("Title", "b", "2"))
	_, _, err := asCSV(t, content, format.ReadOptions{})
	check.Error(t, err, `"s1", "s3"`)
	_, _, err = asCSV(t, content, format.ReadOptions{Sheet: "s4"})
	check.Error(t, err, `"s1", "s2", "s3"`)
	if got, _, err := asCSV(t, content, format.ReadOptions{Sheet: "s3", HeaderLine: 2}); got != "b;2" {
		t.Errorf("got %q, %v", got, err)
	}
	if got, _, err := asCSV(t, book(t, "", "", rows("a", "1")), format.ReadOptions{}); got != "a;1" {
		t.Errorf("beside an empty sheet, got %q, %v", got, err)
	}
}

func TestFormatCodes(t *testing.T) {
	for code, want := range map[string]display{
		"General": asNumber, `0.0 "days"`: asNumber, "[Red]0.00E+00": asNumber, `_(* #,##0_)`: asNumber, `0\h`: asNumber,
		"@": asNumber, "[$-409]mmmm": asDate, "DD.MM.YYYY;@": asDate, "yyyy-mm-dd hh:mm:ss.000": asTimestamp,
		"h:mm AM/PM": asTime, "mm:ss.0": asTime, "[h]:mm": asDuration,
	} {
		if got := displayOf(code); got != want {
			t.Errorf("%s: got %d, want %d", code, got, want)
		}
	}
}

func TestDamageIsRefusedOrHarmless(t *testing.T) {
	content := book(t, "", rows("a|b", "1|x", "2|y", "3|z"))
	random := rand.New(rand.NewPCG(1, 2))
	for at := range content {
		if _, _, err := asCSV(t, content[:at], format.ReadOptions{}); err == nil {
			t.Fatalf("%d of %d bytes were read", at, len(content))
		}
		changed := slices.Clone(content)
		changed[at] ^= 1 << random.IntN(8)
		if got, _, err := asCSV(t, changed, format.ReadOptions{}); err == nil && got != "a,b;1,x;2,y;3,z" {
			t.Fatalf("with byte %d changed, got %q", at, got)
		}
	}
}

const awkward = `n,x,id,text,yes,day,old,moment,zoned,clock,span
1,0.1,1234567890123456789,=1+1,true,2020-02-29,1850-01-01,2020-01-01 13:30:00.25,2020-01-01T13:30:00+01:00,13:30:01,PT36H
,1e-300,2,_x000D_ <é>,false,,1990-01-01,1950-06-01 00:00:00,,00:00:00,
NA,,,,,,,,,,
-3,1e+300,3,007,,1900-03-01,,,,,PT1S
`

func TestWrittenTablesComeBack(t *testing.T) {
	data := formattest.Read(t, csv.Comma, []byte(awkward))
	content := formattest.Write(t, Format, data)
	back := formattest.Read(t, Format, content)
	formattest.SameTable(t, back, data)
	if !bytes.Equal(content, formattest.Write(t, Format, data)) {
		t.Error("the same table gave other bytes")
	}
	w, err := openWorkbook(bytes.NewReader(content))
	check.OK(t, err)
	top, err := w.topRows(w.sheets[0], 2)
	check.OK(t, err)
	if got, want := top[1].cells[3], (cell{column: 4, text: "=1+1", kind: textCell}); got != want {
		t.Errorf("text was stored as %+v", got)
	}
}

func TestExcelsLimitsAreRefused(t *testing.T) {
	long, err := table.New(table.Floats("x", make([]float64, mostRows)))
	check.OK(t, err)
	check.Error(t, write(t.Context(), io.Discard, long, format.WriteOptions{}), "1048575 rows")
	wordy := formattest.Read(t, csv.Comma, []byte("x\n"+strings.Repeat("a", longestText+1)))
	check.Error(t, write(t.Context(), io.Discard, wordy, format.WriteOptions{}), "A2", "32767")
}

func TestExcelizeReadsWhatIsWritten(t *testing.T) {
	content := formattest.Write(t, Format, formattest.Read(t, csv.Comma, []byte(awkward)))
	other, err := excelize.OpenReader(bytes.NewReader(content))
	check.OK(t, err)
	for name, want := range map[string]string{
		"B2": "0.1", "D2": "=1+1", "E2": "TRUE", "F2": "2020-02-29", "J2": "13:30:01", "K2": "36:00:00",
		"D3": "_x000D_ <é>", "A4": "#N/A",
	} {
		if got, err := other.GetCellValue("Sheet1", name); got != want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestRandomTablesComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		data := formattest.RandomTable(t, random)
		formattest.SameTable(t, formattest.Read(t, Format, formattest.Write(t, Format, data)), data)
	}
}

// The workbooks, and what readxl finds in them, are from testdata/scripts/excel.R.
func TestAgreesWithReadxl(t *testing.T) {
	for _, name := range []string{"excel/1900", "excel/1904"} {
		got := formattest.Read(t, Format, formattest.Testdata(t, name+".xlsx"))
		formattest.SameTable(t, got, formattest.Read(t, csv.Comma, formattest.Testdata(t, name+".csv")))
	}
}

func TestNumbersStoredAsTextWithSeparators(t *testing.T) {
	for _, c := range []struct{ cells, mark, want string }{
		{"1,250.5|2.5", "", "a;1250.5;2.5"}, {"1,250|2.5", ".", "a;1250.0;2.5"}, {"1.250,5|2.125", ",", "a;1250.5;2.125"},
		{"1,2|3", ".", `a;"1,2";3`}, {"1,2|many", "", `a;"1,2";many`},
	} {
		content := book(t, "", rows(strings.Split("a|"+c.cells, "|")...))
		if got, _, err := asCSV(t, content, format.ReadOptions{Decimal: c.mark}); got != c.want {
			t.Errorf("%s with the mark %q: got %q, %v", c.cells, c.mark, got, err)
		}
	}
	_, _, err := asCSV(t, book(t, "", rows("a", "1", "1,250")), format.ReadOptions{})
	check.Error(t, err, `A3 has the text "1,250"`, "decimal")
}

func TestGivenHeaderTakesNamesMergedFromAbove(t *testing.T) {
	content := book(t, "", rows("id|Income", "|a|b", "1|2|3")+merge("A1:A2"))
	if got, warnings, err := asCSV(t, content, format.ReadOptions{HeaderLine: 2}); got != "id,a,b;1,2,3" || warnings != "" {
		t.Errorf("got %q, %q, %v", got, warnings, err)
	}
}

func TestHiddenSheetIsReadOnlyByName(t *testing.T) {
	parts := partsOf("", rows("a", "1"), rows("b", "2"))
	parts["xl/workbook.xml"] = strings.Replace(parts["xl/workbook.xml"], `name="s1"`, `name="s1" state="veryHidden"`, 1)
	for sheet, want := range map[string]string{"": "b;2", "S1": "a;1"} {
		if got, _, err := asCSV(t, archiveOf(t, parts), format.ReadOptions{Sheet: sheet}); got != want {
			t.Errorf("sheet %q: got %q, %v", sheet, got, err)
		}
	}
}

func TestOptionsThatWouldBeIgnoredAreRefused(t *testing.T) {
	check.Error(t, Format.CheckOptions(format.ReadOptions{Catalog: "labels.sas7bcat"}), "Excel", "catalog")
	check.Error(t, csv.Comma.CheckOptions(format.ReadOptions{Sheet: "s1"}), "one table", "sheet")
	check.OK(t, Format.CheckOptions(format.ReadOptions{Sheet: "s1"}))
}

func TestEveryCutInASheetIsRefused(t *testing.T) {
	parts := partsOf("", rows("a|b", "1|x", "2|y"))
	whole := parts["xl/s1.xml"]
	for length := range len(whole) {
		parts["xl/s1.xml"] = whole[:length]
		if got, _, err := asCSV(t, archiveOf(t, parts), format.ReadOptions{}); err == nil {
			t.Fatalf("%s was read as %q", whole[:length], got)
		}
	}
}

func TestBombIsRefused(t *testing.T) {
	w, err := openWorkbook(bytes.NewReader(book(t, "", rows("a", "1"))))
	check.OK(t, err)
	w.parts["xl/s1.xml"].UncompressedSize64 = 1 << 30
	_, err = w.topRows(w.sheets[0], 1)
	check.Error(t, err, "expands more than")
}

func TestLossesAreReported(t *testing.T) {
	var losses format.Losses
	options := format.WriteOptions{Losses: &losses}
	check.OK(t, write(t.Context(), io.Discard, formattest.Read(t, csv.Comma, []byte(awkward)), options))
	check.OK(t, write(t.Context(), io.Discard, formattest.Read(t, rdata.Format, formattest.Testdata(t, "rdata/plain.rds")), options))
	got := strings.Join(losses.Messages(), ";") + ";"
	for _, want := range []string{
		"as text: id;", "as text: old, zoned, seen;",
		"variable labels are left out: answer;", "value labels are left out: answer, hours;", "categories is left out: rank;",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in %q", want, got)
		}
	}
}

// FuzzSheet changes the XML of one part, since a change to the archive seldom gets past its checksum.
func FuzzSheet(f *testing.F) {
	parts := partsOf(`<workbookPr date1904="0"/>`, rows("Title", "a|b|c",
		`1|43831@1|<c r="C3" t="s"><v>0</v></c>`, "", "x&amp;<![CDATA[y]]>|0.5@3|<c><f>1</f><v>1</v></c>",
		`<c t="b"><v>1</v></c>|1.5@4|<c t="e"><v>#REF!</v></c>`, "Total|<c><f>SUM(B3:B6)</f><v>2</v></c>", "Source: z",
	)+merge("A3:A4"))
	names := slices.Sorted(maps.Keys(parts))
	for i, name := range names {
		f.Add(uint8(i), uint8(0), parts[name])
	}
	f.Fuzz(func(t *testing.T, part, headerLine uint8, content string) {
		changed := maps.Clone(parts)
		changed[names[int(part)%len(names)]] = content
		_, _, err := asCSV(t, archiveOf(t, changed), format.ReadOptions{HeaderLine: int(headerLine % 4)})
		if err != nil && strings.Contains(err.Error(), "runtime error") { // A panic that was recovered.
			t.Fatal(err)
		}
	})
}

func TestTextThatSpellsMissingComesBack(t *testing.T) {
	data, err := table.New(table.Categories("country", []float64{0, math.NaN(), 1}, []string{"NA", "ZA"}, false))
	check.OK(t, err)
	back := formattest.Column(t, formattest.Read(t, Format, formattest.Write(t, Format, data)), "country")
	if got := formattest.Labels(back); !slices.Equal(got, []string{"NA", "", "ZA"}) {
		t.Errorf("got %q", got)
	}
}
