package csv

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

func readPlainly(ctx context.Context, in format.Input) (*table.Table, error) {
	plain, assumed, err := plainText(in.Content, in.Options.Encoding)
	if err != nil {
		return nil, err
	}
	f, err := splitRecords(ctx, plain, in.Options)
	if err != nil {
		return nil, err
	}
	return f.table(ctx, in, assumed)
}

// describe spells out all that can be seen of a table, down to the bytes of its arrays.
func describe(data *table.Table, err error) []string {
	if err != nil {
		return []string{err.Error()}
	}
	lines := []string{fmt.Sprintf("%d rows of %q, with the warnings %q", data.Rows(), data.Names(), data.Warnings())}
	show := func(name string, c *table.Column) {
		lines = append(lines, fmt.Sprintf("%s: %v %v %v %q %v", name, c.Type(), c.Storage(), c.Values(), c.Levels(), c.Scale()))
	}
	for _, version := range []*table.Table{data, data.Undated(func(string) bool { return true })} {
		for _, e := range version.Entries() {
			name := e.Field().Name
			column, err := version.Column(name)
			if err != nil {
				lines = append(lines, err.Error())
				continue
			}
			show(name, column)
			show(name+" as labels", column.AsLabels())
			show(name+" without codes", column.WithMissingCodes([]string{"refused", "007", "-9", "a"}))
			values, err := e.Array()
			lines = append(lines, fmt.Sprint(e.Field(), values.DataType(), err))
			for _, buffer := range values.Data().Buffers() {
				lines = append(lines, fmt.Sprintf("%s: %x", name, buffer.Bytes()))
			}
		}
	}
	return lines
}

func checkAgainstPlain(t *testing.T, content []byte, options format.ReadOptions, sizes tuning) {
	t.Helper()
	input := func() format.Input { return format.Input{Content: bytes.NewReader(content), Options: options} }
	got := describe(readTuned(t.Context(), input(), sizes))
	want := describe(readPlainly(t.Context(), input()))
	for i := range want {
		if i >= len(got) || got[i] != want[i] {
			t.Fatalf("%.2000q\nwith %+v, %+v:\ngot  %.2000s\nwant %.2000s", content, options, sizes, got[min(i, len(got)-1)], want[i])
		}
	}
}

var someOptions = []format.ReadOptions{
	{}, {}, {}, {Decimal: ","}, {Decimal: "."}, {Missing: []string{"-9", "1.5", "1,5", "a", `"a"`, " b"}},
	{Missing: []string{}}, {HeaderLine: 1}, {HeaderLine: 2}, {DateOrder: "dmy"}, {DateOrder: format.NoDates},
	{Separator: "tab"}, {Separator: ";"}, {Encoding: "utf-8"}, {Encoding: "windows-1250"},
}

var cellFamilies = [][]string{
	{"0", "1", "-9", "12345678", "-0", "123456789", "999999999999999", "1000000000000000", "+4"},
	{"1.5", "1.50", "-0.0", "0.001", "-12.3456", "3", "1.234", "0.30000000000000004", "-123456.789012345678"},
	{"1e3", "1000", ".5", "5.", "-Inf", "1E-400", "1e400", "+1.5", "0.00000000000000000000001"},
	{"1,5", "-2,25", "1,234", "0,123", "7", "1,50", "0,30000000000000004"},
	{"1.234", "12.345", "5"},
	{"1.234,5", "1,234.5", "1'234", "1\u00a0234", "−2", "1 234,5", "1,234,567"},
	{"007", "00.5", "-01", "1", "0x10", "1_0", "-", "1.2.3", "--1", "1-"},
	{"9007199254740993", "9007199254740992", "+9007199254740995", "1", "123456789012345678901"},
	{"TRUE", "false", "True"},
	{"a", "b", "refused", "é", "it's", "a, 1", "x\ny", "x\r\ny", "x\r\r\ny", "x\ry", `say "no"`, `"a"`, "a;b|c\td"},
	{"'NA", "'=x", "''", "'1", "Total", "sum:", "kg", "\u00a0", "\u2003b"},
	{"2020-01-02", "2021-12-31", "2020-01-02 03:04:05"},
	{"01/02/2020", "13/02/2020", "1.2.2020", "12:30:00"},
	{""},
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// randomFile is mostly well formed, with each fault in a few files only.
func randomFile(r *rand.Rand) []byte {
	separator, lineEnd := pick(r, ",", ",", ";", "\t", "|"), pick(r, "\n", "\n", "\r\n")
	quoting, padding, strays, faults := pick(r, 0, 0.3, 1), pick(r, 0, 0, 0.1), pick(r, 0, 0, 0.03), pick(r, 0, 0, 0.05)
	spell := func(cell string) string {
		if strings.ContainsAny(cell, separator+"\"\r\n") || r.Float64() < quoting {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		if r.Float64() < padding {
			cell = pick(r, "", " ") + cell + pick(r, "", " ")
		}
		return cell
	}
	families, cells := make([][]string, 2+r.IntN(4)), []string{}
	for j := range families {
		family := pick(r, cellFamilies...)
		families[j] = family[:1+r.IntN(len(family))]
		cells = append(cells, spell(pick(r, "x", "x", "x", "x", "é\n")+strconv.Itoa(j)))
	}
	text := pick(r, "", "", "", "", "\ufeff", "A title"+lineEnd, "A 5\" title\r", "sep="+separator+lineEnd)
	text += strings.Join(cells, separator) + pick(r, "", "", "", "", separator) + lineEnd
	for range r.IntN(pick(r, 4, 60)) {
		for j, family := range families {
			if r.Float64() < strays {
				family = pick(r, cellFamilies...)
			} else if r.IntN(8) == 0 {
				family = []string{"", "", "NA", "."}
			}
			cells[j] = spell(pick(r, family...))
		}
		text += strings.Join(cells, separator)
		if r.Float64() < faults {
			text += pick(r, separator, separator+"1", "\n", "\r", "\r\r", "\n ", "\n1", `"`, "\xe9", "\x00", "\x1a")
		}
		text += lineEnd
	}
	text += pick(r, "", "", "", "", "Total"+strings.Repeat(separator+"1", len(cells)-1), "\n\n", "\x1a")
	return []byte(strings.TrimSuffix(text, pick(r, "", "\n")))
}

func TestChunksReadAsRecordsDo(t *testing.T) {
	const files = 2500
	r := rand.New(rand.NewPCG(1, 2))
	inChunks := 0
	for range files {
		content, options := randomFile(r), pick(r, someOptions...)
		sizes := tuning{held: pick[int64](r, 0, 0, 1<<20), chunk: pick(r, 1, 7, 40, 150, 1<<20)}
		checkAgainstPlain(t, content, options, sizes)
		if _, err := splitChunks(t.Context(), bytes.NewReader(content), options, sizes); err == nil {
			inChunks++
		}
	}
	if inChunks < files/2 {
		t.Errorf("only %d of %d files were read in chunks", inChunks, files)
	}
}

func TestWhatOnlyLongFilesShow(t *testing.T) {
	rows := strings.Repeat
	for _, content := range []string{
		// The words lead by just enough, and by just too few, for the numbers to be left as they are.
		"x;y\n" + rows("w;1\n", enoughWords+1) + rows("1,5;1\n", 2*enoughWords),
		"x;y\n" + rows("w;1\n", enoughWords) + rows("1,5;1\n", 2*enoughWords),
		// The first digit is just within the leading bytes, and just beyond.
		"x,y\n" + rows("w,1.5\n", leadingBytes-1) + rows("\"1,234\",1\n", 300),
		"x,y\n" + rows("w,1.5\n", leadingBytes) + rows("\"1,234\",1\n", 300),
		"x,y\n" + rows(",1\n", 500) + rows("w,1\n", table.LeadingCells-1) + rows("2020-01-02,1\n", 100),
		// It is longer than the top, which ends inside quotes.
		"x,y\r\n" + rows("1,\""+rows("w", 5000)+"\r\n\"\r\n", 700),
	} {
		checkAgainstPlain(t, []byte(content), format.ReadOptions{}, tuning{chunk: 100})
	}
}

// FuzzChunks checks the reading in chunks against its plain twin.
func FuzzChunks(f *testing.F) {
	r := rand.New(rand.NewPCG(3, 4))
	for i := range 60 {
		f.Add(randomFile(r), uint8(5*i), uint8(i))
	}
	f.Fuzz(func(t *testing.T, content []byte, size, option uint8) {
		checkAgainstPlain(t, content, someOptions[int(option)%len(someOptions)], tuning{chunk: 1 + int(size)})
	})
}

func TestUsualFilesNeedNoRewriting(t *testing.T) {
	for _, row := range []string{"1,2\n", "1,2\r\n", "\"a\",\"b\"\r\n", "\"a\"\"\n,b\",\"\"\n", " 1 , é\n"} {
		// Rows of odd length put every byte at the edge of some block.
		text := strings.Repeat(row+"1,23\n", blockBytes) + strings.Repeat(row+"1,2\n", blockBytes)
		g := grid{separator: ',', width: 2}
		g.resize(len(text))
		copy(g.text, text)
		if !g.locate() || g.rows != 4*blockBytes {
			t.Errorf("%q: found %d rows", row, g.rows)
		}
	}
}

func TestMasksAgainstEachByte(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	text, want := make([]byte, 200*blockBytes), make([]masks, 200)
	for i := range text {
		b := pick(r, byte(r.Uint32()), pick(r, []byte("\";\n\r,'")...))
		m, bit := &want[i/blockBytes], uint64(1)<<(i%blockBytes)
		kinds := map[byte]*uint64{
			'"': &m.quote, ';': &m.separator, '\n': &m.lineFeed, '\r': &m.carriageReturn,
			',': &m.unusual, '\'': &m.unusual, 0x80: &m.unusual,
		}
		if mask := kinds[min(b, 0x80)]; mask != nil {
			*mask |= bit
		}
		text[i] = b
	}
	for name, find := range map[string]func([]masks, []byte, byte){"tuned": findMasks, "portable": findMasksPortable} {
		got := make([]masks, len(want))
		find(got, text, ';')
		if !slices.Equal(got, want) {
			t.Errorf("the %s masks are wrong", name)
		}
	}
}

func TestDecimalsAgainstStrconv(t *testing.T) {
	usual := regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`)
	r := rand.New(rand.NewPCG(7, 8))
	for i := range 200_000 {
		cell := []byte(strconv.FormatFloat(r.NormFloat64()*math.Pow10(r.IntN(14)-5), 'f', r.IntN(20), 64))
		switch i % 4 {
		case 0:
			cell[r.IntN(len(cell))] = pick(r, byte(r.Uint32()), '.', '0', '-', '/', ':')
		case 1: // Halfway between two floats, and a little to either side.
			cell = fmt.Appendf(nil, "%d.%s", 1<<52+r.Int64N(1<<52), pick(r, "5", "500", "499", "501"))
		}
		digits, places, ok := parseDecimal(cell, '.')
		checkShortDecimal(t, cell, digits, places, ok && len(bytes.TrimPrefix(cell, []byte("-"))) <= 8)
		if matches := usual.Match(cell); ok && !matches || !ok && matches && len(cell) < 20 {
			t.Fatalf("%q: read is %t", cell, ok)
		} else if !ok {
			continue
		}
		want, _ := strconv.ParseFloat(string(cell), 64)
		if digits > 0 && withSign(longValue(digits, places), cell) != want {
			t.Fatalf("%s is read as %v", cell, longValue(digits, places))
		}
		got := withSign(shortValue(digits, places), cell)
		if digits < recoverableDigits && (got != want || strconv.FormatFloat(got, 'f', places, 64) != string(cell)) {
			t.Fatalf("%s is read as %v, with %d places", cell, got, places)
		}
	}
}

func checkShortDecimal(t *testing.T, cell []byte, digits uint64, places int, short bool) {
	t.Helper()
	g := grid{width: 2, text: slices.Concat(cell, []byte(",12345678\n")), starts: []uint32{0, uint32(len(cell) + 1)}}
	value, gotPlaces := make([]float64, 1), make([]uint8, 1)
	read := g.readShortDecimals(0, 0, '.', value, gotPlaces) == 1
	if read != short {
		t.Fatalf("%q: read as short is %t", cell, read)
	}
	if read && (int(gotPlaces[0]) != places || value[0] != withSign(shortValue(digits, places), cell)) {
		t.Fatalf("%s is read as %v, with %d places", cell, value[0], gotPlaces[0])
	}
}

// countedFile is a file that can be changed, and counts the bytes read from it.
type countedFile struct {
	*bytes.Reader
	read atomic.Int64
}

func (f *countedFile) ReadAt(p []byte, offset int64) (int, error) {
	f.read.Add(int64(len(p)))
	return f.Reader.ReadAt(p, offset)
}

func openCounted(t *testing.T, content string) (*table.Table, *countedFile) {
	t.Helper()
	file := &countedFile{Reader: bytes.NewReader([]byte(content))}
	data, err := readTuned(t.Context(), format.Input{Content: file}, tuning{chunk: 64})
	check.OK(t, err)
	file.read.Store(0)
	return data, file
}

func TestAFileThatChangesIsRefused(t *testing.T) {
	content := "x,y\n1.1,1\n1.10,1\n" + strings.Repeat("2,3\n", 100)
	for _, changed := range []string{content[:200], strings.Replace(content, "2,3", "2,4", 1), "\n" + content, ""} {
		data, file := openCounted(t, content)
		x := formattest.Column(t, data, "x")
		file.Reset([]byte(changed))
		if _, err := data.Column("y"); !errors.Is(err, errChanged) {
			t.Errorf("got %v", err)
		}
		if got := x.AsLabels().Levels(); !slices.Equal(got, []string{"1.1", "1.10", "2"}) {
			t.Errorf("a column that had been read has the labels %q", got)
		}
	}
}

func TestColumnsSharePasses(t *testing.T) {
	var names []string
	for j := range 32 {
		names = append(names, fmt.Sprint("x", j))
	}
	rows := strings.Repeat("1"+strings.Repeat(",2", len(names)-1)+"\n", 20)
	content := strings.Join(names, ",") + "\n" + rows

	data, file := openCounted(t, content)
	check.OK(t, data.Load(t.Context(), 0, names...))
	if passes := int(file.read.Load()) / len(rows); passes != 1 {
		t.Errorf("loading them together took %d passes", passes)
	}
	data, file = openCounted(t, content)
	for _, name := range names {
		formattest.Column(t, data, name)
	}
	if passes := int(file.read.Load()) / len(rows); passes != 6 { // of 1, 1, 2, 4, 8 and 16 columns
		t.Errorf("asking for each took %d passes", passes)
	}
}
