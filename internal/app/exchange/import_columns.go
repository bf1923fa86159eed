package exchange

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// columnsOf reads "y=a,b*". The columns that a pattern matches go in order of their numbers.
func columnsOf(file *arrowio.Table, spec string) (variable string, columns []string, err error) {
	variable, patterns, _ := strings.Cut(spec, "=")
	if variable = strings.TrimSpace(variable); variable == "" || patterns == "" {
		return "", nil, fault.New(fault.InvalidOption, "",
			"%q should name a variable and its columns, as in 'y=y1,y2,y3' or 'y=y*'", spec)
	}
	for pattern := range strings.SplitSeq(patterns, ",") {
		pattern = strings.TrimSpace(pattern)
		matched := slices.DeleteFunc(file.Names(), func(name string) bool { return !frame.Matches(pattern, name) || name == variable && name != pattern })
		if len(matched) == 0 {
			return "", nil, file.Require(pattern)
		}
		slices.SortStableFunc(matched, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
		// A wider net would take in the likes of "psu" for "p*".
		before, after, wild := strings.Cut(pattern, "*")
		numbered := slices.DeleteFunc(slices.Clone(matched), func(name string) bool {
			return strings.Trim(strings.TrimSuffix(strings.TrimPrefix(name, before), after), "0123456789") != ""
		})
		if wild && len(numbered) > 1 {
			matched = numbered
		}
		columns = append(columns, matched...)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(columns)))) < len(columns) {
		return "", nil, fault.New(fault.InvalidOption, "", "%q names a column twice; keep one", spec)
	}
	return variable, columns, nil
}

// splitColumns stacks the imputations of a wide file. A column that already has the
// variable's name is its original, and supplies the cells that the others leave empty.
func (im *importer) splitColumns(file *arrowio.Table) (err error) {
	var copies [][]*arrowio.Column // by imputation
	rest := file
	for i, spec := range im.Wide {
		variable, names, err := columnsOf(file, spec)
		if err != nil {
			return err
		}
		if i == 0 {
			copies = make([][]*arrowio.Column, len(names))
		}
		if len(names) != len(copies) || len(names) < 2 {
			return fault.New(fault.InvalidData, "wide",
				"%s: %q matches %d column(s); every variable needs one for each imputation, and at least two",
				file.Source(), spec, len(names))
		}
		for number, name := range names {
			column, err := file.Column(name)
			if err != nil {
				return err
			}
			if original, err := file.Column(variable); err == nil && slices.ContainsFunc(column.Values(), math.IsNaN) {
				if original.Type() != arrowio.Category && column.Type() == arrowio.Float && !original.IsTime() {
					original = original.Widened(original.Values())
				}
				if column, err = original.FilledFrom(column); err != nil {
					return err
				}
			}
			copies[number] = append(copies[number], column.Renamed(variable))
		}
		rest = rest.Without(names...)
	}
	tables := make([]*arrowio.Table, len(copies))
	for number := range tables {
		if tables[number], err = rest.With(copies[number]...); err != nil {
			return err
		}
	}
	im.manifest.M, im.blocks = len(tables), make([][]int32, len(tables))
	im.renumber(file.Rows(), false)
	im.all, err = arrowio.Stack(tables...)
	return err
}

// readProbabilities makes a mean release, in which a row is observed if one class is certain.
func (im *importer) readProbabilities(file *arrowio.Table) error {
	im.all, im.blocks = file, [][]int32{frame.Sequence(0, file.Rows())}
	for _, spec := range im.Probabilities {
		variable, names, err := columnsOf(file, spec)
		if err != nil {
			return err
		}
		shares := make([][]float64, len(names))
		for k, name := range names {
			if shares[k], err = frame.EvalNumbers(file, formula.Name(name)); err != nil {
				return err
			}
			shares[k] = slices.Clone(shares[k])
		}
		im.all = im.all.Without(names...)
		if im.all.Has(variable) || im.all.Has(release.FlagColumn(variable)) {
			return fault.New(fault.InvalidData, "probabilities",
				"%s has a column %q or its flag already; give the variable another name", file.Source(), variable)
		}
		if err := im.addProbabilities(variable, names, shares); err != nil {
			return err
		}
	}
	return nil
}

func (im *importer) addProbabilities(variable string, names []string, shares [][]float64) error {
	const rounding = 0.0051 // of each probability, if it was printed to two places
	v := release.Variable{Name: variable, Family: "imported"}
	classes, flags := slices.Repeat([]float64{math.NaN()}, im.all.Rows()), make([]float64, im.all.Rows())
	for row := range flags {
		sum, absent, legal := 0.0, 0, true
		for _, column := range shares {
			if sum, legal = sum+column[row], legal && column[row] >= 0 && column[row] <= 1; math.IsNaN(column[row]) {
				absent++
			}
		}
		if absent == len(shares) {
			continue
		}
		if !legal || len(shares) > 1 && math.Abs(sum-1) > rounding*float64(len(shares)) {
			return fault.New(fault.InvalidData, "probabilities",
				"%s, row %d: the probabilities of %q must each be from 0 to 1, "+
					"and those of several classes must add up to 1; correct them",
				im.all.Source(), row+1, variable)
		}
		for k, column := range shares {
			if len(shares) > 1 {
				column[row] /= sum
			}
			if column[row] == 1 {
				classes[row] = float64(k)
			} else if column[row] > 0 {
				flags[row] = 1
			}
		}
		v.Imputed, v.Observed = v.Imputed+int(flags[row]), v.Observed+1-int(flags[row])
	}
	if len(shares) == 1 {
		v.Classes = []release.Class{{Label: "false", Value: new(0.0)}, {Label: "true", Value: new(1.0)}}
		im.extra = append(im.extra, arrowio.Floats(variable, shares[0]))
	} else {
		im.extra = append(im.extra, arrowio.Categories(variable, classes, names, false))
		for k, name := range names {
			v.Classes = append(v.Classes, release.Class{Label: name, Column: release.ProbabilityColumn(variable, name)})
			im.extra = append(im.extra, arrowio.Floats(v.Classes[k].Column, shares[k]))
		}
	}
	im.extra, im.manifest.Variables = append(im.extra, arrowio.Booleans(release.FlagColumn(variable), flags)), append(im.manifest.Variables, v)
	return nil
}
