package labelled

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/table"
)

// FromTable returns a table as variables, for the program that messages name. A column of
// missing codes is folded into its variable where that loses nothing.
func FromTable(ctx context.Context, t *table.Table, program string) (*Dataset, error) {
	d := &Dataset{Rows: t.Rows()}
	d.Label, _ = t.Metadata().GetValue(table.LabelKey)
	folded := map[string]bool{}
	for _, e := range t.Entries() {
		v, err := d.variableOf(e, program)
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return nil, t.ColumnError(e, err)
		}
		if name := table.CodesColumn(v.Name); t.Has(name) && v.Kind != Text {
			codes, err := t.Column(name)
			if err != nil {
				return nil, err
			}
			folded[name] = codes.HoldsMissingCodes() && foldCodes(&v, codes)
		}
		d.Variables = append(d.Variables, v)
	}
	d.Variables = slices.DeleteFunc(d.Variables, func(v Variable) bool { return folded[v.Name] })
	return d, nil
}

func (d *Dataset) variableOf(e *table.Entry, program string) (v Variable, err error) {
	stored, err := e.Array()
	if err != nil {
		return v, err
	}
	c := table.ColumnOf(e.Field(), stored)
	v = Variable{Name: c.Name(), Label: c.Description(), Values: c.ValueLabels(), Notes: map[string]string{}}
	v.StataFormat, _ = e.Field().Metadata.GetValue(table.StataFormatKey)
	values := c.Values()
	if err := checkColumn(c, program); err != nil {
		return v, err
	}
	d.noteLosses(c, stored)
	switch _, factor := c.Storage().(*arrow.DictionaryType); {
	case c.Scale().IsTime() && !c.Scale().IsPeriod():
		values = v.setTimes(stored)
	case c.Type() == table.Category && !factor:
		v.Kind = Text
		v.Texts = func() (texts []string, _ error) {
			for _, value := range c.Values() {
				texts = append(texts, c.Label(value))
			}
			return texts, nil
		}
	case c.Type() == table.Category:
		values = v.setFactor(c)
	case c.Type() == table.Boolean:
		v.Kind = Integer
		v.Notes[typeNote] = "boolean"
	case c.Type() == table.Integer:
		v.Kind = Integer
	default:
		if c.Storage().ID() == arrow.FLOAT32 {
			v.Kind = Float
		}
		if len(v.Values) == 0 {
			v.Notes[typeNote] = "float"
		}
	}
	v.Numbers = func() ([]float64, []byte) { return values, nil }
	return v, nil
}

// foldCodes gives a variable its extended missing values back. It reports whether that
// keeps them all, which it does not if some have been filled.
func foldCodes(v *Variable, column *table.Column) (all bool) {
	values, _ := v.Numbers()
	codes := make([]byte, len(values))
	all = true
	for row, value := range column.Values() {
		if label := column.Label(value); strings.HasPrefix(label, ".") {
			if fits := math.IsNaN(values[row]) && label != "._"; fits {
				codes[row] = label[1]
			} else {
				all = false
			}
		}
	}
	v.Numbers = func() ([]float64, []byte) { return values, codes }
	return all
}
