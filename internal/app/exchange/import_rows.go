package exchange

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// stataIncomplete is 0 for the rows that Stata's mlong style does not repeat.
const stataIncomplete = "_mi_miss"

// rowNames is what a text file's first column is called if it has no name.
const rowNames = "column_1"

// recognize fills in the columns of a layout that we know.
func (im *importer) recognize(file *arrowio.Table) {
	for _, layout := range Layouts() {
		names := layoutColumns[layout]
		if cmp.Or(im.Imputation, names.imputation) != names.imputation || !file.Has(names.imputation) {
			continue
		}
		if im.Imputation = names.imputation; len(im.ID) == 0 && file.Has(names.id) {
			im.ID = []string{names.id}
		}
		if im.Nest == "" && file.Has(names.nest) {
			im.Nest = names.nest
		}
	}
}

// splitRows finds the imputations in stacked files, or takes each file as one.
func (im *importer) splitRows(files []*arrowio.Table) (err error) {
	im.recognize(files[0])
	if err := im.Check(); err != nil {
		return fmt.Errorf("%s has nests: %w", files[0].Source(), err)
	}
	if im.Imputation == "" && len(files) == 1 {
		return fault.New(fault.MissingOption, "imputation",
			"%s: say where its imputations are: %s if they are stacked, or %s if they are side by side",
			files[0].Source(), fault.Set("imputation", "COLUMN"), fault.Set("wide", "'y=y*'"))
	}
	if im.all, err = arrowio.Stack(files...); err != nil {
		return err
	}
	if im.all, err = frame.KeepLabels(im.all, slices.Concat(im.Categorical, im.ID, []string{im.Design.Strata, im.Design.PSU, im.Design.SSU})...); err != nil {
		return err
	}
	var numbers []float64
	for i, file := range files {
		numbers = append(numbers, slices.Repeat([]float64{float64(i + 1)}, file.Rows())...)
	}
	numbers, used, err := im.numbersBy(im.Imputation, numbers)
	if err != nil {
		return err
	}
	nests, usedByNests, err := im.numbersBy(im.Nest, make([]float64, len(numbers)))
	if err != nil {
		return err
	}
	if len(files) == 1 && im.all.Names()[0] == rowNames && !slices.Contains(slices.Concat(im.ID, used, usedByNests), rowNames) {
		im.warn("unused-column", "", "the first column has no name, so it was taken for R's row names and left out; to keep it, name it")
		used = append(used, rowNames)
	}
	im.all = im.all.Without(slices.DeleteFunc(append(used, usedByNests...), func(name string) bool { return slices.Contains(im.ID, name) })...)
	return im.group(nests, numbers)
}

// numbersBy evaluates a column or expression. Categories count from 1, unless they are numerals.
func (im *importer) numbersBy(source string, otherwise []float64) (numbers []float64, columns []string, err error) {
	if source == "" {
		return otherwise, nil, nil
	}
	e := formula.Name(source)
	if !im.all.Has(source) {
		if e, err = formula.Parse(source); err != nil {
			return nil, nil, err
		}
	}
	v, err := frame.Eval(im.all, e)
	if err != nil {
		return nil, nil, err
	}
	numbers = slices.Clone(v.Values)
	for row, value := range numbers {
		if !frame.IsFinite(value) {
			return nil, nil, frame.RowError(im.all, e, row, value)
		}
		if v.Kind == frame.Categories && v.Label(value) != "0" {
			numbers[row]++
		} else if v.Kind == frame.Categories {
			numbers[row] = 0
		}
	}
	return numbers, e.Columns(), nil
}

func (im *importer) group(nests, numbers []float64) error {
	rows, sizes := map[[2]float64][]int32{}, map[float64]int{}
	for row, number := range numbers {
		key := [2]float64{nests[row], number}
		if number == 0 {
			im.original = append(im.original, int32(row))
		} else if rows[key] = append(rows[key], int32(row)); len(rows[key]) == 1 {
			sizes[key[0]]++
		}
	}
	if len(rows) < 2 || len(rows) > release.MostTables {
		return fault.New(fault.InvalidData, "imputation",
			"%s has %d imputation(s) by %s, and a release needs from 2 to %d; check %s",
			im.all.Source(), len(rows), im.Imputation, release.MostTables, fault.Option("imputation"))
	}
	for _, key := range slices.SortedFunc(maps.Keys(rows), func(a, b [2]float64) int { return slices.Compare(a[:], b[:]) }) {
		im.blocks = append(im.blocks, rows[key])
	}
	im.manifest.M = len(rows)
	if im.Nest == "" && im.traits.MustNest() {
		return fault.New(fault.MissingOption, "nest",
			"nested imputations need %s, the column that numbers the nests", fault.Option("nest"))
	} else if im.Nest == "" {
		return nil
	}
	im.manifest.M, im.manifest.R = len(sizes), len(rows)/len(sizes)
	for _, nest := range slices.Sorted(maps.Keys(sizes)) {
		if sizes[nest]*len(sizes) != len(rows) || sizes[nest] < 2 {
			return fault.New(fault.InvalidData, "nest",
				"%s: nest %v has %d of the %d imputations; the rules need nests of one size, at least 2",
				im.all.Source(), nest, sizes[nest], len(rows))
		}
	}
	return nil
}

// matchRows puts every imputation in the order of the original, or of the first.
func (im *importer) matchRows() error {
	reference := im.blocks[0]
	if im.original != nil {
		reference = im.original
	}
	if len(im.ID) == 0 || im.traits.NewUnits {
		for number, block := range im.blocks {
			if len(block) != len(reference) {
				return fault.New(fault.InvalidData, "",
					"%s: imputation %d has %d rows and another has %d; they must have the same",
					im.all.Source(), number+1, len(block), len(reference))
			}
		}
		if !im.traits.NewUnits {
			im.warn("matched-by-position", "", "the imputations' rows were matched by their order; if that differs between them, name the id with --id")
		}
	} else if err := im.matchByID(reference); err != nil {
		return err
	}
	im.all = im.all.Without(stataIncomplete)
	return nil
}

func (im *importer) matchByID(reference []int32) error {
	keys, err := frame.Keys(im.all, im.ID)
	if err != nil {
		return err
	}
	places := make(map[string]int, len(reference))
	for place, row := range reference {
		if _, repeated := places[keys[row]]; repeated {
			return im.repeatedID(row, keys)
		}
		places[keys[row]] = place
	}
	unrepeated := slices.Repeat([]float64{math.NaN()}, im.all.Rows())
	if column, err := im.all.Column(stataIncomplete); err == nil && im.original != nil {
		unrepeated = column.Values()
	}
	for number, block := range im.blocks {
		matched := slices.Repeat([]int32{-1}, len(reference))
		for _, row := range block {
			if place, known := places[keys[row]]; !known {
				return fault.New(fault.InvalidData, "id",
					"%s, row %d: the id %s is not in every imputation; they must have the same rows",
					im.all.Source(), row+1, keys[row])
			} else if matched[place] >= 0 {
				return im.repeatedID(row, keys)
			}
			matched[places[keys[row]]] = row
		}
		for place, row := range reference {
			if matched[place] < 0 && unrepeated[row] != 0 {
				return fault.New(fault.InvalidData, "id",
					"%s: imputation %d has no row with the id %s; they must have the same rows",
					im.all.Source(), number+1, keys[row])
			} else if matched[place] < 0 {
				matched[place] = row
			}
		}
		im.blocks[number] = matched
	}
	return nil
}

func (im *importer) repeatedID(row int32, keys []string) error {
	return fault.New(fault.InvalidData, "id",
		"%s, row %d: the id %s is in one imputation twice; give %s all the columns that tell rows apart",
		im.all.Source(), row+1, keys[row], fault.Option("id"))
}

// joinMain gives each imputation the rows of the main file, in which an id may repeat, as
// a family's does among persons. A column that is in both is the original there.
func (im *importer) joinMain() error {
	if im.Main == nil {
		return nil
	} else if len(im.ID) == 0 {
		return fault.New(fault.MissingOption, "id",
			"%s needs %s, the columns that join the files", fault.Option("main"), fault.Option("id"))
	}
	places, err := im.placesOfMain()
	if err != nil {
		return err
	}
	own := im.all.Without(im.ID...)
	// The main file goes under the imputations, as the rows to use where they have none.
	under, err := own.Take(slices.Repeat([]int32{-1}, im.Main.Rows()))
	if err == nil {
		under, err = under.Beside(im.Main)
	}
	if err == nil {
		under, err = under.Select(own.Names()...)
	}
	if err == nil {
		own, err = arrowio.Stack(own, under)
	}
	if err != nil {
		return err
	}
	blocks, mainRows := im.blocks, frame.Sequence(0, im.Main.Rows())
	if im.original != nil {
		blocks = append(blocks, im.original)
	}
	var ownRows []int32
	for _, block := range blocks {
		for row, place := range places {
			if ownRows = append(ownRows, int32(im.all.Rows()+row)); place >= 0 {
				ownRows[len(ownRows)-1] = block[place]
			}
		}
	}
	if own, err = own.Take(ownRows); err != nil {
		return err
	}
	if im.all, err = im.Main.Take(slices.Repeat(mainRows, len(blocks))); err == nil {
		im.all, err = im.all.Beside(own)
	}
	im.renumber(len(mainRows), im.original != nil)
	return err
}

// renumber says that the imputations, and then any original, follow one another.
func (im *importer) renumber(rows int, original bool) {
	for number := range im.blocks {
		im.blocks[number] = frame.Sequence(number*rows, rows)
	}
	if original {
		im.original = frame.Sequence(len(im.blocks)*rows, rows)
	}
}

func (im *importer) placesOfMain() ([]int32, error) {
	first, err := im.all.Take(im.blocks[0])
	if err != nil {
		return nil, err
	}
	places, err := frame.Join(im.Main, first, im.ID)
	if err != nil {
		return nil, err
	}
	used, unmatched := make([]bool, first.Rows()), 0
	for _, place := range places {
		if place < 0 {
			unmatched++
		} else {
			used[place] = true
		}
	}
	if place := slices.Index(used, false); place >= 0 {
		keys, _ := frame.Keys(first, im.ID) // Read once already.
		return nil, fault.New(fault.InvalidData, "id",
			"%s has the id %s, which %s lacks; check that the files belong together",
			first.Source(), keys[place], im.Main.Source())
	}
	if unmatched > 0 {
		im.warn("unmatched-rows", "", "%d row(s) of the main file are not in the imputed file, and keep what values they have", unmatched)
	}
	return places, nil
}
