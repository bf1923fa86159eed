package ddi

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func codebookOf(file string, variables ...string) string {
	return `<?xml version="1.0" encoding="UTF-8"?>
<?xml-stylesheet type="text/xsl" href="style.xsl"?>
<codeBook version="2.5" xmlns="ddi:codebook:2_5"><fileDscr><fileTxt><fileName>a.dat</fileName>
<fileType charset="ISO-8859-1"/>` + file + `</fileTxt></fileDscr>
<dataDscr>` + strings.Join(variables, "\n") + `</dataDscr></codeBook>`
}

func element(name string, start, width int, attributes, inside string) string {
	return fmt.Sprintf(`<var name=%q %s><location StartPos="%d" EndPos="%d" width="%d"/>%s</var>`,
		name, attributes, start, start+width-1, width, inside)
}

const character = `<varFormat type="character"/>`

var (
	people = codebookOf(`<fileStrc type="rectangular"/>`,
		element("SEX", 1, 2, `dcml="0"`, `<labl>Sex</labl><catgry><catValu>01</catValu><labl>Male</labl></catgry>`+
			`<catgry><catValu>02</catValu><labl>Female</labl></catgry>`),
		element("TOWN", 3, 5, "", character),
		element("WAGE", 8, 5, `dcml="2"`,
			"<codInstr><![CDATA[Codes999.99 = Not in universe\n99998 = Missing\n1990 = a year]]></codInstr>"),
		element("ID", 13, 19, "", ""))
	peopleData = "01Bern 123459007199254740993001\n" +
		"02K\xf6ln -01500000000000000000002\n" +
		"02      12.5                   \n" +
		"01K\xe4ln 999999007199254740993003\n"

	households = codebookOf(`<fileStrc type="hierarchical">`+
		`<recGrp recidvar="RECTYPE" rectype="P"><labl>Person Record</labl></recGrp>`+
		`<recGrp recidvar="RECTYPE" rectype="H"><labl>Household Record</labl></recGrp></fileStrc>`,
		element("RECTYPE", 1, 1, `rectype="H P"`, character), element("SERIAL", 2, 2, `rectype="H P"`, ""),
		element("ROOMS", 4, 1, `rectype="H"`, ""), element("AGE", 4, 3, `rectype="P"`, ""))
	householdsData = "H013\nP01034\nP01007\nH025\nP02081\n"
)

func open(t *testing.T, codebook, data string, o format.ReadOptions) (*table.Table, error) {
	t.Helper()
	c, err := Parse(strings.NewReader(codebook))
	if err != nil {
		return nil, err
	}
	return c.Read(t.Context(), "a.dat", []byte(data), o)
}

func expect(t *testing.T, data *table.Table, name string, want ...string) {
	t.Helper()
	if got := formattest.Labels(formattest.Column(t, data, name)); !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", name, got, want)
	}
}

func TestValuesInEachFormOfFile(t *testing.T) {
	for name, content := range map[string]string{
		"Latin-1":           peopleData,
		"CRLF":              strings.ReplaceAll(peopleData, "\n", "\r\n") + "\r\n\x1a",
		"padded":            strings.ReplaceAll(peopleData, "\n", "  \n"),
		"no last line end":  strings.TrimSuffix(peopleData, "\n"),
		"UTF-8, characters": "\ufeff" + strings.NewReplacer("\xf6", "ö", "\xe4", "ä").Replace(peopleData),
		"UTF-8, bytes":      strings.NewReplacer("\xf6ln ", "öln", "\xe4ln ", "äln").Replace(peopleData),
	} {
		t.Run(name, func(t *testing.T) {
			data, err := open(t, people, content, format.ReadOptions{})
			check.OK(t, err)
			expect(t, data, "SEX", "1", "2", "2", "1")
			expect(t, data, "TOWN", "Bern", "Köln", "", "Käln")
			expect(t, data, "WAGE", "123.45", "-1.5", "12.5", "999.99")
			expect(t, data, "ID", "9007199254740993001", "2", "", "9007199254740993003")
		})
	}
}

func TestLabels(t *testing.T) {
	data, err := open(t, people, peopleData, format.ReadOptions{})
	check.OK(t, err)
	sex, wage := formattest.Column(t, data, "SEX"), formattest.Column(t, data, "WAGE")
	got := fmt.Sprint(sex.Description(), sex.ValueLabels(), sex.FullyLabelled(), wage.ValueLabels(), wage.FullyLabelled())
	if want := "Sex[{1 Male} {2 Female}] true [{999.99 Not in universe} {999.98 Missing}] false"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestCodesAreMissingOnRequest(t *testing.T) {
	for _, word := range []string{"99999", "999.99"} {
		data, err := open(t, people, peopleData, format.ReadOptions{Missing: []string{word}})
		check.OK(t, err)
		expect(t, data, "WAGE", "123.45", "-1.5", "12.5", "")
	}
}

func TestIdentifiersBeyondIntegersAreText(t *testing.T) {
	data, err := open(t, codebookOf("", element("ID", 1, 19, "", "")),
		"9999999999999999998\n9999999999999999999\n", format.ReadOptions{})
	check.OK(t, err)
	expect(t, data, "ID", "9999999999999999998", "9999999999999999999")
}

func TestImpliedDecimalsGiveTheNearestDouble(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		digits, decimals := r.Int64()>>r.IntN(63)*int64(1-2*r.IntN(2)), r.IntN(mostDecimals+1)
		unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(decimals)), nil)
		want, _ := new(big.Rat).SetFrac(big.NewInt(digits), unit).Float64()
		field := fmt.Appendf(nil, "%0*d", r.IntN(22), digits)
		if got, ok := parseNumber(field, decimals); !ok || got != want {
			t.Fatalf("%s with %d decimals: got %v, want %v", field, decimals, got, want)
		}
	}
}

func TestRecordTypes(t *testing.T) {
	persons, err := open(t, households, householdsData, format.ReadOptions{Sheet: "person"})
	check.OK(t, err)
	expect(t, persons, "SERIAL", "1", "1", "2")
	expect(t, persons, "AGE", "34", "7", "81")
	homes, err := open(t, households, householdsData, format.ReadOptions{Sheet: "H"})
	check.OK(t, err)
	expect(t, homes, "ROOMS", "3", "5")
	if persons.Has("ROOMS") || homes.Has("AGE") {
		t.Error("a record has a variable of another type")
	}
}

func TestRefusals(t *testing.T) {
	age := element("AGE", 1, 2, "", "")
	for _, c := range []struct{ codebook, data, sheet, want string }{
		{codebookOf("", age), "12\n3\n45\n", "", "line 2 has a length of 1, but the codebook gives 2"},
		{codebookOf("", age), "12\n345\n", "", "line 2 has a length of 3"},
		{codebookOf("", age), "12\n\n34\n", "", "line 2 has a length of 0"},
		{codebookOf("", age), "", "", "empty"},
		{codebookOf("", age), "12\n", "P", "holds one table"},
		{codebookOf("<dimensns><caseQnty>3</caseQnty></dimensns>", age), "12\n34\n", "", "2 lines, but the codebook gives 3"},
		{codebookOf("", strings.Replace(age, `width="2"`, `width="3"`, 1)), "12\n", "", `"AGE" cannot start at 1, end at 2`},
		{codebookOf("", `<var name="AGE"/>`), "12\n", "", `no position for "AGE"`},
		{codebookOf(""), "12\n", "", "no variables"},
		{people[:len(people)-20], peopleData, "", "damaged"},
		{households, householdsData, "", "H (Household), P (Person)"},
		{households, householdsData, "X", `no records of type "X"`},
		{households, householdsData + "A01\n", "P", `line 6 is a record of type "A"`},
		{households, householdsData + "H0", "P", "line 6 has a length of 2"},
	} {
		_, err := open(t, c.codebook, c.data, format.ReadOptions{Sheet: c.sheet})
		check.Error(t, err, c.want)
	}
}

func TestABadFieldSpoilsOnlyItsColumn(t *testing.T) {
	data, err := open(t, people, strings.Replace(peopleData, "-0150", "1 Inf", 1), format.ReadOptions{Encoding: "utf-8"})
	check.OK(t, err)
	expect(t, data, "SEX", "1", "2", "2", "1")
	_, err = data.Column("WAGE")
	check.Error(t, err, `line 2 has "1 Inf" at positions 8 to 12`)
	_, err = data.Column("TOWN")
	check.Error(t, err, "line 2", "encoding")
}

// A cut between two lines leaves a file that nothing tells from a smaller extract.
func TestEveryCutWithinALineIsAnError(t *testing.T) {
	for cut := range len(peopleData) {
		betweenLines := cut > 0 && (peopleData[cut] == '\n' || peopleData[cut-1] == '\n')
		if _, err := open(t, people, peopleData[:cut], format.ReadOptions{}); (err == nil) != betweenLines {
			t.Errorf("data cut at %d: %v", cut, err)
		}
	}
	for cut := range len(people) {
		if _, err := open(t, people[:cut], peopleData, format.ReadOptions{}); err == nil {
			t.Errorf("a codebook cut at %d was read", cut)
		}
	}
}

func FuzzCodebook(f *testing.F) {
	f.Add(people, peopleData, "")
	f.Add(people, strings.NewReplacer("\xf6", "ö", "\xe4", "ä").Replace(peopleData), "")
	f.Add(households, householdsData, "P")
	f.Fuzz(func(t *testing.T, codebook, content, sheet string) {
		data, err := open(t, codebook, content, format.ReadOptions{Sheet: sheet})
		if err != nil {
			return
		}
		for _, name := range data.Names() {
			column, err := data.Column(name)
			if err != nil && strings.Contains(err.Error(), "cannot be decoded") { // A panic that was recovered.
				t.Fatal(err)
			} else if err == nil && column.Len() != data.Rows() {
				t.Fatalf("%q has %d of %d rows", name, column.Len(), data.Rows())
			}
		}
	})
}
