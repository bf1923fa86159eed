package stata

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/table"
)

// mixedTable has every width of cell, and rows for several blocks.
func mixedTable(t *testing.T, random *rand.Rand) *table.Table {
	t.Helper()
	const rows = 4001
	var columns []*table.Column
	for j := range 40 {
		size := []float64{100, 30_000, 2e9, 1e12, 3}[j%5]
		values := make([]float64, rows)
		for row := range values {
			values[row] = math.Floor(size * random.Float64())
			if random.IntN(9) == 0 {
				values[row] = math.NaN()
			} else if size > 3 && random.IntN(2) == 0 {
				values[row] = 0 - values[row]
			}
		}
		column := table.Integers(fmt.Sprint("v", j), values)
		if size == 3 {
			column = table.Categories(column.Name(), values, []string{"c", "é", "a"}, false)
		}
		columns = append(columns, column)
	}
	data, err := table.New(columns...)
	check.OK(t, err)
	return data
}

func TestBandsGiveEachColumnInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	data := mixedTable(t, random)
	r, err := open(t.Context(), format.Input{Content: bytes.NewReader(formattest.Write(t, Format, data))})
	check.OK(t, err)
	r.data.divide(1)
	r.data.workers = 3
	bands := len(r.data.edges) - 1
	back, err := table.Assemble(r.Parts("data"))
	check.OK(t, err)
	if bands < 8 || r.data.passes != 0 {
		t.Fatalf("there are %d bands, of which %d were read before any column was asked for", bands, r.data.passes)
	}
	_, err = back.Arrays(t.Context())
	check.OK(t, err)
	if r.data.passes != bands || len(r.data.kept) != bandsKept {
		t.Errorf("in order, %d bands took %d passes, and %d are held", bands, r.data.passes, len(r.data.kept))
	}
	for range 5 {
		for _, j := range random.Perm(len(data.Names())) {
			e := back.Entries()[j]
			values, err := e.Array()
			check.OK(t, err)
			want := formattest.Labels(formattest.Column(t, data, e.Field().Name))
			if !slices.Equal(formattest.Labels(table.ColumnOf(e.Field(), values)), want) {
				t.Fatalf("%s changed", e.Field().Name)
			}
		}
	}
	if r.data.passes > 3*bands+2 {
		t.Errorf("out of order, %d bands took %d passes", bands, r.data.passes)
	}
}

func TestAFileThatShrinksAfterOpeningIsAnError(t *testing.T) {
	content := formattest.Testdata(t, "haven/stata14.dta")
	file := bytes.NewReader(content)
	data, err := read(t.Context(), format.Input{Content: file})
	check.OK(t, err)
	file.Reset(content[:bytes.Index(content, []byte("</data>"))-1])
	_, err = data.Column("income")
	check.Error(t, err, "income", "damaged")
}

func TestAnOldFileCutBeforeItsLabelsWarns(t *testing.T) {
	content := formattest.Testdata(t, "haven/stata115.dta")
	if warnings := formattest.Read(t, Format, content).Warnings(); len(warnings) > 0 {
		t.Errorf("the whole file gave %q", warnings)
	}
	opened := 0
	for size := range content {
		data, err := formattest.Open(t, Format, content[:size])
		if err != nil {
			continue
		}
		opened++
		if got := strings.Join(data.Warnings(), ""); !strings.Contains(got, "cut short") || !strings.HasSuffix(got, ": ff") {
			t.Errorf("%d of %d bytes gave %q", size, len(content), got)
		}
	}
	if opened != 1 {
		t.Errorf("%d of the cut files were opened, want the one that ends with its rows", opened)
	}
}

func TestReasonsWhoseColumnIsTakenWarn(t *testing.T) {
	content := bytes.ReplaceAll(formattest.Testdata(t, "haven/stata14.dta"), []byte("income\x00\x00\x00\x00\x00\x00"), []byte("race_missing"))
	got := strings.Join(formattest.Read(t, Format, content).Warnings(), "")
	if !strings.Contains(got, "race_missing, is taken") {
		t.Errorf("got %q", got)
	}
}

func TestAFactorRecodedInStataKeepsItsLabels(t *testing.T) {
	data, err := table.New(table.Categories("g", []float64{0, 1}, []string{"low", "high"}, true))
	check.OK(t, err)
	content := bytes.Replace(formattest.Write(t, Format, data), []byte("<data>\x01\x02"), []byte("<data>\x01\x09"), 1)
	g := formattest.Column(t, formattest.Read(t, Format, content), "g")
	if got := fmt.Sprint(g.Values(), g.ValueLabels()); got != "[1 9] [{1 low} {2 high}]" {
		t.Errorf("got %s", got)
	}
}
