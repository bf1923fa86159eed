package arrowio

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mi/mi/internal/check"
)

const wageCodebook = `<codeBook><fileDscr><fileTxt><fileName>cps.dat</fileName></fileTxt></fileDscr><dataDscr>
<var name="WAGE" dcml="2"><location StartPos="1" width="16"/><labl>Hourly wage</labl></var></dataDscr></codeBook>`

func TestAnExtractIsOpenedByEitherFile(t *testing.T) {
	const fixed = "0000000000001250\n0000000000000725\n"
	for _, c := range []struct{ codebook, data, content, opened string }{
		{"cps.xml", "cps.dat", fixed, "cps.dat"},
		{"cps.xml", "cps.dat.gz", fixed, "cps.dat.gz"},
		{"mine.xml", "mine.dat.gz", fixed, "mine.xml"},
		{"edited.xml", "cps.dat", fixed, "edited.xml"},
		{"cps.xml", "cps.csv.gz", "\"WAGE\"\n12.5\n7.25\n", "cps.xml"},
	} {
		dir := t.TempDir()
		codebook, dataFile := filepath.Join(dir, c.codebook), filepath.Join(dir, c.data)
		content := []byte(c.content)
		if filepath.Ext(c.data) == ".gz" {
			var packed bytes.Buffer
			w := gzip.NewWriter(&packed)
			_, err := w.Write(content)
			check.OK(t, err)
			check.OK(t, w.Close())
			content = packed.Bytes()
		}
		check.OK(t, os.WriteFile(codebook, []byte(wageCodebook), 0o600))
		check.OK(t, os.WriteFile(dataFile, content, 0o600))
		path := filepath.Join(dir, c.opened)
		data, err := Open(t.Context(), path)
		check.OK(t, err)
		wage := mustColumn(t, data, "WAGE")
		if !slices.Equal(wage.Values(), []float64{12.5, 7.25}) || wage.Description() != "Hourly wage" {
			t.Errorf("%v: got %v, labelled %q", c, wage.Values(), wage.Description())
		}
		if got := (ReadOptions{}).Sources(path); len(got) != 2 || !slices.Contains(got, codebook) || !slices.Contains(got, dataFile) {
			t.Errorf("%v: its sources are %q", c, got)
		}
		check.OK(t, data.Close())
	}
}

func TestHalfAnExtractNamesTheOther(t *testing.T) {
	for _, c := range []struct{ name, content, want string }{
		{"cps.xml", wageCodebook, "put cps.dat, cps.dat.gz"},
		{"cps.dat", "H1962000800300014755\nP1962000800100014755\n", "put its DDI codebook beside it"},
		{"other.xml", "<?xml version=\"1.0\"?>\n<rows/>\n", "not a DDI codebook"},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		check.OK(t, os.WriteFile(path, []byte(c.content), 0o600))
		_, err := Open(t.Context(), path)
		check.Error(t, err, c.name, c.want)
	}
}

func TestEveryWritableFormatHasAConstant(t *testing.T) {
	named := []Format{Parquet, Arrow, ArrowStream, CSV, TSV, Stata, SPSS, SPSSDeflated, Excel, RDS}
	for _, f := range writable() {
		if !slices.Contains(named, Format(f.Name)) {
			t.Errorf("%s has none", f.Name)
		}
	}
	if len(named) != len(writable()) {
		t.Error("a constant names no format")
	}
}
