package statfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

type stataReader struct {
	cursor
	stataSizes
	Dataset
	bigEndian bool
	decode    Decoder
	types     []int
	strLs     map[[2]uint64][]byte
}

// ReadStata reads formats 117 to 119. The decoder is for 117; the others are UTF-8.
func ReadStata(content []byte, decode Decoder) (*Dataset, error) {
	r := &stataReader{cursor: cursor{rest: content}, decode: decode, strLs: map[[2]uint64][]byte{}}
	r.expect("<stata_dta><header><release>")
	release := string(r.take(3))
	if r.stataSizes = stataFormats[release]; r.name == 0 && r.err == nil {
		return nil, fmt.Errorf("it has Stata's format %q, and 117 to 119 are read; in Stata, use saveold with version(14)", release)
	} else if release != "117" {
		r.decode = func(text []byte) string { return strings.ToValidUTF8(string(text), "\ufffd") }
	}
	r.readHeader()
	labelNames := r.readDescriptions()
	r.readCharacteristics()
	r.readData()
	r.readStrLs()
	r.readValueLabels(labelNames)
	r.expect("</stata_dta>")
	return &r.Dataset, r.damage()
}

func (r *stataReader) unsigned(stored []byte) (value uint64) {
	for i := range stored {
		if !r.bigEndian {
			i = len(stored) - 1 - i
		}
		value = value<<8 | uint64(stored[i])
	}
	return value
}

func (r *stataReader) number(width int) int {
	return int(min(r.unsigned(r.take(width)), math.MaxInt32))
}

func (r *stataReader) text(field []byte) string {
	field, _, _ = bytes.Cut(field, []byte{0})
	return r.decode(field)
}

func (r *stataReader) readHeader() {
	r.expect("</release><byteorder>")
	r.bigEndian = string(r.take(3)) == "MSF"
	r.expect("</byteorder><K>")
	count := r.number(r.variables)
	r.expect("</K><N>")
	r.Rows = r.number(r.rows)
	r.expect("</N><label>")
	r.Label = r.text(r.take(r.number(r.datasetLabel)))
	r.expect("</label><timestamp>")
	r.take(r.number(1))
	r.expect("</timestamp></header><map>")
	r.take(14 * 8)
	if r.expect("</map>"); count == 0 || count*(r.name+r.label) > len(r.rest) {
		r.fail(errors.New("it has no variables, or ends among them"))
		return
	}
	r.Variables, r.types = make([]Variable, count), make([]int, count)
}

// each reads a section that has a field for every variable.
func (r *stataReader) each(section string, width int, read func(j int, field []byte)) {
	r.expect("<" + section + ">")
	for j := range r.Variables {
		read(j, r.take(width))
	}
	r.expect("</" + section + ">")
}

func (r *stataReader) readDescriptions() (labelNames []string) {
	r.each("variable_types", 2, func(j int, field []byte) { r.types[j] = int(r.unsigned(field)) })
	r.each("varnames", r.name, func(j int, field []byte) { r.Variables[j].Name = r.text(field) })
	r.expect("<sortlist>")
	r.take((len(r.Variables) + 1) * r.variables)
	r.expect("</sortlist>")
	r.each("formats", r.format, func(j int, field []byte) { r.Variables[j].Format = r.text(field) })
	r.each("value_label_names", r.name, func(_ int, field []byte) { labelNames = append(labelNames, r.text(field)) })
	r.each("variable_labels", r.label, func(j int, field []byte) { r.Variables[j].Label = r.text(field) })
	return labelNames
}

func (r *stataReader) readCharacteristics() {
	notes := map[string]map[string]string{}
	for r.expect("<characteristics>"); r.at("<ch>"); r.expect("</ch>") {
		r.expect("<ch>")
		size := r.number(4)
		variable, name := r.text(r.take(r.name)), r.text(r.take(r.name))
		if notes[variable] == nil {
			notes[variable] = map[string]string{}
		}
		notes[variable][name] = r.text(r.take(size - 2*r.name))
	}
	r.expect("</characteristics>")
	for j := range r.Variables {
		r.Variables[j].Notes = notes[r.Variables[j].Name]
	}
}

func widthOf(storage int) int {
	if storage == typeStrL {
		return 8
	} else if storage <= longestString {
		return storage
	}
	return numericTypes[storage].width
}

func (r *stataReader) readData() {
	offsets := []int{0}
	for j, storage := range r.types {
		if offsets = append(offsets, offsets[j]+widthOf(storage)); widthOf(storage) == 0 {
			r.fail(fmt.Errorf("variable %d has the unknown type %d", j+1, storage))
		}
	}
	r.expect("<data>")
	width := offsets[len(r.types)]
	data := r.take(width * r.Rows)
	r.expect("</data>")
	for j, storage := range r.types {
		v, cell := &r.Variables[j], func(row int) []byte { return data[row*width+offsets[j] : row*width+offsets[j+1]] }
		t, numeric := numericTypes[storage]
		if !numeric {
			v.Kind, v.Texts = Text, func() ([]string, error) { return r.texts(storage, cell) }
			continue
		}
		v.Numbers = func() ([]float64, []byte) {
			return numbers(r.Rows, func(row int) (float64, byte) { return t.decode(r.unsigned(cell(row))) })
		}
		switch {
		case stataDate.MatchString(v.Format):
			v.Kind = Date
		case stataTime.MatchString(v.Format):
			v.Kind = Time
		case storage == typeFloat:
			v.Kind = Float
		case storage != typeDouble:
			v.Kind = Integer
		}
	}
}

func (r *stataReader) texts(storage int, cell func(row int) []byte) ([]string, error) {
	texts, err := r.textsSplitAt(r.strLVariable, storage, cell)
	if err != nil && r.strLVariable == 3 { // haven splits the references of format 119 as in 118.
		return r.textsSplitAt(2, storage, cell)
	}
	return texts, err
}

// textsSplitAt takes the first bytes of a long string's reference as its variable, and the rest as its row.
func (r *stataReader) textsSplitAt(split, storage int, cell func(row int) []byte) ([]string, error) {
	texts, long := make([]string, r.Rows), map[[2]uint64]string{{}: ""}
	for row := range texts {
		field := cell(row)
		if storage != typeStrL {
			texts[row] = r.text(field)
			continue
		}
		key := [2]uint64{r.unsigned(field[:split]), r.unsigned(field[split:])}
		if _, decoded := long[key]; !decoded {
			content, stored := r.strLs[key]
			if !stored || bytes.IndexByte(bytes.TrimSuffix(content, []byte{0}), 0) >= 0 {
				return nil, fmt.Errorf("row %d has a long string that is binary, or not in the file; leave the column out", row+1)
			}
			long[key] = r.text(content)
		}
		texts[row] = long[key]
	}
	return texts, nil
}

func (r *stataReader) readStrLs() {
	for r.expect("<strls>"); r.at("GSO"); {
		r.expect("GSO")
		key := [2]uint64{r.unsigned(r.take(4)), r.unsigned(r.take(r.strLRow))}
		r.take(1)
		r.strLs[key] = r.take(r.number(4))
	}
	r.expect("</strls>")
}

func (r *stataReader) readValueLabels(labelNames []string) {
	sets := map[string][]ValueLabel{}
	for r.expect("<value_labels>"); r.at("<lbl>"); r.expect("</lbl>") {
		r.expect("<lbl>")
		r.take(4)
		name := r.text(r.take(r.name))
		r.take(3)
		count, length := r.number(4), r.number(4)
		offsets, values, texts := r.take(4*count), r.take(4*count), r.take(length)
		for i := 0; i < count && r.err == nil; i++ {
			const longestLabel = 32_001
			offset := int(min(r.unsigned(offsets[4*i:][:4]), uint64(length)))
			label := ValueLabel{Value: ".", Label: r.text(texts[offset:min(offset+longestLabel, length)])}
			if value, code := numericTypes[typeLong].decode(r.unsigned(values[4*i:][:4])); code != 0 {
				label.Value += string(rune(code))
			} else if !math.IsNaN(value) {
				label.Value = strconv.Itoa(int(value))
			}
			sets[name] = append(sets[name], label)
		}
	}
	r.expect("</value_labels>")
	for j, name := range labelNames {
		r.Variables[j].Values = sets[name]
	}
}
