package arrowio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/statfile"
)

func (t *Table) writeStata(ctx context.Context, w io.Writer) error {
	d, folded := &statfile.Dataset{Rows: t.rows}, map[string]bool{}
	d.Label, _ = t.metadata.GetValue(labelKey)
	for _, e := range t.entries {
		v, err := variableOf(e)
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return t.columnError(e, err)
		}
		if name := CodesColumn(v.Name); t.Has(name) && v.Kind != statfile.Text {
			codes, err := t.Column(name)
			if err != nil {
				return err
			}
			folded[name] = codes.HoldsMissingCodes() && foldCodes(&v, codes)
		}
		d.Variables = append(d.Variables, v)
	}
	d.Variables = slices.DeleteFunc(d.Variables, func(v statfile.Variable) bool { return folded[v.Name] })
	giveLegalNames(d.Variables)
	if err := statfile.WriteStata(w, d); err != nil {
		return fmt.Errorf("%s: %w", t.source, err)
	}
	return nil
}

func variableOf(e *entry) (v statfile.Variable, err error) {
	stored, err := e.array()
	if err != nil {
		return v, err
	}
	c := columnOf(e.field, stored)
	v = statfile.Variable{Name: c.Name(), Label: c.Description(), Values: valueLabelsOf(e.field), Notes: map[string]string{}}
	v.Format, _ = e.field.Metadata.GetValue(formatKey)
	values := c.values
	switch _, factor := c.storage.(*arrow.DictionaryType); {
	case c.lossy:
		return v, errors.New("its decimals have more than the 15 digits that Stata keeps; store it as text, or leave it out")
	case c.typ == Other:
		values, v.Kind, err = datesOf(stored)
	case c.typ == Category && !factor:
		v.Kind, v.Texts = statfile.Text, func() (texts []string, _ error) {
			for _, value := range c.values {
				texts = append(texts, c.Label(value))
			}
			return texts, nil
		}
	case c.typ == Category:
		v.Kind, v.Values, v.Notes[typeNote], values = statfile.Integer, nil, map[bool]string{true: "ordered", false: "factor"}[c.Ordered()], slices.Clone(values)
		for i, level := range c.levels {
			v.Values = append(v.Values, statfile.ValueLabel{Value: strconv.Itoa(i + 1), Label: level})
		}
		for row := range values {
			values[row]++
		}
	case c.typ == Boolean:
		v.Kind, v.Notes[typeNote] = statfile.Integer, "boolean"
	case c.typ == Integer:
		v.Kind = statfile.Integer
	default:
		if c.storage.ID() == arrow.FLOAT32 {
			v.Kind = statfile.Float
		}
		if len(v.Values) == 0 {
			v.Notes[typeNote] = "float"
		}
	}
	v.Numbers = func() ([]float64, []byte) { return values, nil }
	return v, err
}

func datesOf(stored arrow.Array) ([]float64, statfile.Kind, error) {
	count := integersOf(stored)
	switch t := stored.DataType().(type) {
	case *arrow.Date32Type:
		return floatsOf(stored, func(i int) float64 { return float64(count(i) + daysTo1970) }), statfile.Date, nil
	case *arrow.Date64Type:
		return floatsOf(stored, func(i int) float64 { return float64(count(i)/millisecondsPerDay + daysTo1970) }), statfile.Date, nil
	case *arrow.TimestampType:
		unit := float64(t.Unit.Multiplier())
		return floatsOf(stored, func(i int) float64 {
			perSecond := int64(time.Second / t.Unit.Multiplier())
			return float64(1000*(count(i)/perSecond)+daysTo1970*millisecondsPerDay) + float64(count(i)%perSecond)*unit/1e6
		}), statfile.Time, nil
	}
	return nil, 0, fmt.Errorf("a Stata file has no type for %s; leave it out", stored.DataType())
}

// foldCodes gives a variable its extended missing values back. It reports whether that
// keeps them all, which it does not if some have been filled.
func foldCodes(v *statfile.Variable, column *Column) (all bool) {
	values, _ := v.Numbers()
	codes := make([]byte, len(values))
	all = true
	for row, value := range column.values {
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

var reservedName = regexp.MustCompile(`^(\d.*|_all|_b|byte|_coef|_cons|double|float|if|in|int|long|_n|_N|_pi|_pred|_rc|_se|_skip|str\d+|strL|using|with|)$`)

// giveLegalNames keeps the real name of a variable that it renames, to be restored on reading.
func giveLegalNames(variables []statfile.Variable) {
	const longest = 32
	taken := map[string]bool{}
	for _, v := range variables {
		taken[v.Name] = true
	}
	for j := range variables {
		v := &variables[j]
		stem := []rune(strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || r >= '0' && r <= '9' {
				return r
			}
			return '_'
		}, v.Name))
		if reservedName.MatchString(string(stem)) {
			stem = append([]rune("v_"), stem...)
		}
		name := string(stem[:min(len(stem), longest)])
		if name == v.Name {
			continue
		}
		for copies := 2; taken[name]; copies++ {
			name = fmt.Sprint(string(stem[:min(len(stem), longest-7)]), "_", copies)
		}
		v.Notes[nameNote], v.Label, v.Name, taken[name] = v.Name, cmp.Or(v.Label, v.Name), name, true
	}
}
