package stata

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

type reader struct {
	labelled.Cursor
	fieldSizes
	labelled.Dataset
	bigEndian  bool
	unicode    bool // whether the format says that text is UTF-8
	oneMissing bool // whether the format is from before .a to .z
	decode     labelled.Decoder
	types      []int
	strLs      map[[2]uint64][]byte
}

// parse reads formats 110 to 119. The decoder is for text that is not UTF-8.
func parse(content []byte, decode labelled.Decoder) (*labelled.Dataset, error) {
	r := &reader{Cursor: labelled.Cursor{Rest: content}, decode: decode, strLs: map[[2]uint64][]byte{}}
	read := r.readTagged
	if isUntagged(string(content[:min(len(content), 3)])) {
		read = r.readUntagged
	}
	if err := read(); err != nil {
		return nil, err
	}
	restoreNames(r.Variables)
	return &r.Dataset, nil
}

// readTagged reads formats 117 to 119, whose sections are between tags.
func (r *reader) readTagged() error {
	r.Expect("<stata_dta><header><release>")
	release := string(r.Take(3))
	r.fieldSizes = releases[release]
	if r.name == 0 && r.Err == nil {
		return fmt.Errorf("it has Stata's format %q, and 110 to 119 are read; "+
			"in Stata, use saveold with version(14)", release)
	}
	r.unicode = release != "117"
	r.readHeader()
	labelNames := r.readDescriptions()
	r.readCharacteristics()
	r.Expect("<data>")
	r.readData()
	r.Expect("</data>")
	r.readStrLs()
	r.readValueLabels(labelNames)
	r.Expect("</stata_dta>")
	return r.Damage()
}

func (r *reader) unsigned(stored []byte) (value uint64) {
	for i := range stored {
		if !r.bigEndian {
			i = len(stored) - 1 - i
		}
		value = value<<8 | uint64(stored[i])
	}
	return value
}

func (r *reader) number(width int) int {
	return int(min(r.unsigned(r.Take(width)), math.MaxInt32))
}

func (r *reader) readHeader() {
	r.Expect("</release><byteorder>")
	r.bigEndian = string(r.Take(3)) == "MSF"
	r.Expect("</byteorder><K>")
	count := r.number(r.variables)
	r.Expect("</K><N>")
	r.Rows = r.number(r.rows)
	r.Expect("</N><label>")
	r.Label = r.text(r.Take(r.number(r.datasetLabel)))
	r.Expect("</label><timestamp>")
	r.Take(r.number(1))
	r.Expect("</timestamp></header><map>")
	r.Take(14 * 8)
	r.Expect("</map>")
	if count == 0 || count*(r.name+r.label) > len(r.Rest) {
		r.Fail(errors.New("it has no variables, or ends among them"))
		return
	}
	r.Variables = make([]labelled.Variable, count)
	r.types = make([]int, count)
}

// each reads a section that has a field for every variable.
func (r *reader) each(section string, width int, read func(j int, field []byte)) {
	r.Expect("<" + section + ">")
	for j := range r.Variables {
		read(j, r.Take(width))
	}
	r.Expect("</" + section + ">")
}

func (r *reader) readDescriptions() (labelNames []string) {
	r.each("variable_types", 2, func(j int, field []byte) { r.types[j] = int(r.unsigned(field)) })
	r.each("varnames", r.name, func(j int, field []byte) { r.Variables[j].Name = r.text(field) })
	r.Expect("<sortlist>")
	r.Take((len(r.Variables) + 1) * r.variables)
	r.Expect("</sortlist>")
	r.each("formats", r.format, func(j int, field []byte) { r.Variables[j].StataFormat = r.text(field) })
	r.each("value_label_names", r.name, func(_ int, field []byte) {
		labelNames = append(labelNames, r.text(field))
	})
	r.each("variable_labels", r.label, func(j int, field []byte) { r.Variables[j].Label = r.text(field) })
	return labelNames
}

func (r *reader) readCharacteristics() {
	notes := characteristics{}
	r.Expect("<characteristics>")
	for r.At("<ch>") {
		r.Expect("<ch>")
		r.readCharacteristic(notes, r.number(4))
		r.Expect("</ch>")
	}
	r.Expect("</characteristics>")
	for j := range r.Variables {
		r.Variables[j].Notes = notes[r.Variables[j].Name]
	}
}

// characteristics are by variable, and then by name.
type characteristics map[string]map[string]string

func (r *reader) readCharacteristic(notes characteristics, size int) {
	variable := r.text(r.Take(r.name))
	name := r.text(r.Take(r.name))
	if notes[variable] == nil {
		notes[variable] = map[string]string{}
	}
	notes[variable][name] = r.text(r.Take(size - 2*r.name))
}

// numericType returns how this file stores a type of number.
func (r *reader) numericType(storage int) (t numericType, numeric bool) {
	t, numeric = numericTypes[storage]
	if r.oneMissing && t.step == 1 {
		t.missing += 26 // "." is the largest integer, which later became .z.
	}
	return t, numeric
}

func widthOf(storage int) int {
	if storage == typeStrL {
		return 8
	} else if storage <= longestString {
		return storage
	}
	return numericTypes[storage].width
}

func (r *reader) readData() {
	offsets := []int{0}
	for j, storage := range r.types {
		offsets = append(offsets, offsets[j]+widthOf(storage))
		if widthOf(storage) == 0 {
			r.Fail(fmt.Errorf("variable %d has the unknown type %d", j+1, storage))
		}
	}
	width := offsets[len(r.types)]
	data := r.Take(width * r.Rows)
	if r.Err != nil {
		return
	}
	for j, storage := range r.types {
		v := &r.Variables[j]
		cell := func(row int) []byte { return data[row*width+offsets[j] : row*width+offsets[j+1]] }
		t, numeric := r.numericType(storage)
		if !numeric {
			v.Kind = labelled.Text
			v.Texts = func() ([]string, error) { return r.texts(storage, cell) }
			for row := 0; row < r.Rows && storage != typeStrL; row++ {
				r.noteEncoding(cell(row))
			}
			continue
		}
		v.Numbers = func() ([]float64, []byte) {
			return labelled.DecodeNumbers(r.Rows, func(row int) (float64, byte) {
				return t.decode(r.unsigned(cell(row)))
			})
		}
		switch {
		case dateFormat.MatchString(v.StataFormat):
			v.Kind = labelled.Date
		case timeFormat.MatchString(v.StataFormat):
			v.Kind = labelled.Time
		case labelled.CountsLeapSeconds(v.StataFormat):
			v.Kind, v.Undated = labelled.LeapTime, v.Numbers
		case storage == typeFloat:
			v.Kind = labelled.Float
		case storage != typeDouble:
			v.Kind = labelled.Integer
		}
	}
}

func (r *reader) texts(storage int, cell func(row int) []byte) ([]string, error) {
	texts, err := r.textsSplitAt(r.strLVariable, storage, cell)
	if err != nil && r.strLVariable == 3 { // haven splits the references of format 119 as in 118.
		return r.textsSplitAt(2, storage, cell)
	}
	return texts, err
}

// textsSplitAt takes the first bytes of a long string's reference as its variable, and the rest as its row.
func (r *reader) textsSplitAt(split, storage int, cell func(row int) []byte) ([]string, error) {
	texts := make([]string, r.Rows)
	long := map[[2]uint64]string{{}: ""}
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
				return nil, fmt.Errorf("row %d has a long string that is binary, or not in the file; "+
					"leave the column out", row+1)
			}
			long[key] = r.text(content)
		}
		texts[row] = long[key]
	}
	return texts, nil
}

func (r *reader) readStrLs() {
	r.Expect("<strls>")
	for r.At("GSO") {
		r.Expect("GSO")
		key := [2]uint64{r.unsigned(r.Take(4)), r.unsigned(r.Take(r.strLRow))}
		const binary = 129
		kind := r.number(1)
		r.strLs[key] = r.Take(r.number(4))
		if kind != binary {
			r.noteEncoding(r.strLs[key])
		}
	}
	r.Expect("</strls>")
}

func (r *reader) readValueLabels(labelNames []string) {
	sets := map[string][]table.ValueLabel{}
	r.Expect("<value_labels>")
	for r.At("<lbl>") {
		r.Expect("<lbl>")
		r.readLabelSet(sets)
		r.Expect("</lbl>")
	}
	r.Expect("</value_labels>")
	for j, name := range labelNames {
		r.Variables[j].Values = sets[name]
	}
}

func (r *reader) readLabelSet(sets map[string][]table.ValueLabel) {
	long, _ := r.numericType(typeLong)
	r.Take(4)
	name := r.text(r.Take(r.name))
	r.Take(3)
	count, length := r.number(4), r.number(4)
	offsets, values, texts := r.Take(4*count), r.Take(4*count), r.Take(length)
	for i := 0; i < count && r.Err == nil; i++ {
		const longestLabel = 32_001
		offset := int(min(r.unsigned(offsets[4*i:][:4]), uint64(length)))
		label := table.ValueLabel{Value: ".", Label: r.text(texts[offset:min(offset+longestLabel, length)])}
		if value, code := long.decode(r.unsigned(values[4*i:][:4])); code != 0 {
			label.Value += string(rune(code))
		} else if !math.IsNaN(value) {
			label.Value = strconv.Itoa(int(value))
		}
		sets[name] = append(sets[name], label)
	}
}
