package stata

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

type reader struct {
	cursor
	fieldSizes
	labelled.Dataset
	bigEndian  bool
	unicode    bool                  // whether the format says that text is UTF-8
	oneMissing bool                  // whether the format is from before .a to .z
	decoder    *labelled.TextDecoder // for text that is not UTF-8
	types      []int
	data       *rowStore
	strLs      map[[2]uint64][]byte
	warnings   []string
}

// open reads formats 110 to 119. It leaves each column to be decoded when it is asked for.
func open(ctx context.Context, in format.Input) (*reader, error) {
	r := &reader{decoder: labelled.NewTextDecoder(in.Options), strLs: map[[2]uint64][]byte{}}
	r.content = in.Content
	r.seek(0)
	read := r.readTagged
	if head, _ := r.buffered.Peek(3); isUntagged(string(head)) {
		read = r.readUntagged
	}
	if err := read(); err != nil {
		return nil, err
	}
	if r.err != nil {
		return nil, table.Damaged(r.err)
	}
	summaries, err := r.scan(ctx)
	if err != nil {
		return nil, err
	}
	r.attachColumns(summaries)
	restoreNames(r.Variables)
	return r, nil
}

// readTagged reads formats 117 to 119, whose sections are between tags.
func (r *reader) readTagged() error {
	r.expect("<stata_dta><header><release>")
	release := string(r.take(3))
	r.fieldSizes = releases[release]
	if r.name == 0 && r.err == nil {
		return fmt.Errorf("it has Stata's format %q, and 110 to 119 are read; "+
			"in Stata, use saveold with version(14)", release)
	}
	r.unicode = release != "117"
	r.readHeader()
	labelNames := r.readDescriptions()
	r.readCharacteristics()
	r.expect("<data>")
	r.skipRows()
	r.expect("</data>")
	if err := memory.Require(2*float64(r.left()), "holding its long strings", tooLargeAdvice); err != nil {
		return err
	}
	r.readStrLs()
	r.readValueLabels(labelNames)
	r.expect("</stata_dta>")
	return nil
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
	return int(min(r.unsigned(r.take(width)), math.MaxInt32))
}

func (r *reader) readHeader() {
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
	r.expect("</map>")
	if count == 0 || int64(count)*int64(r.name+r.label) > r.left() {
		r.fail(errors.New("it has no variables, or ends among them"))
		return
	}
	r.Variables = make([]labelled.Variable, count)
	r.types = make([]int, count)
}

// each reads a section that has a field for every variable.
func (r *reader) each(section string, width int, read func(j int, field []byte)) {
	r.expect("<" + section + ">")
	for j := range r.Variables {
		read(j, r.take(width))
	}
	r.expect("</" + section + ">")
}

func (r *reader) readDescriptions() (labelNames []string) {
	r.each("variable_types", 2, func(j int, field []byte) { r.types[j] = int(r.unsigned(field)) })
	r.each("varnames", r.name, func(j int, field []byte) { r.Variables[j].Name = r.text(field) })
	r.expect("<sortlist>")
	r.take((len(r.Variables) + 1) * r.variables)
	r.expect("</sortlist>")
	r.each("formats", r.format, func(j int, field []byte) { r.Variables[j].StataFormat = r.text(field) })
	r.each("value_label_names", r.name, func(_ int, field []byte) {
		labelNames = append(labelNames, r.text(field))
	})
	r.each("variable_labels", r.label, func(j int, field []byte) { r.Variables[j].Label = r.text(field) })
	return labelNames
}

func (r *reader) readCharacteristics() {
	notes := characteristics{}
	r.expect("<characteristics>")
	for r.at("<ch>") {
		r.expect("<ch>")
		r.readCharacteristic(notes, r.number(4))
		r.expect("</ch>")
	}
	r.expect("</characteristics>")
	for j := range r.Variables {
		r.Variables[j].Notes = notes[r.Variables[j].Name]
	}
}

// characteristics are by variable, and then by name.
type characteristics map[string]map[string]string

func (r *reader) readCharacteristic(notes characteristics, size int) {
	variable := r.text(r.take(r.name))
	name := r.text(r.take(r.name))
	if notes[variable] == nil {
		notes[variable] = map[string]string{}
	}
	notes[variable][name] = r.text(r.take(size - 2*r.name))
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

// skipRows notes where the rows are, and goes on to what follows them.
func (r *reader) skipRows() {
	offsets := []int{0}
	for j, storage := range r.types {
		offsets = append(offsets, offsets[j]+widthOf(storage))
		if widthOf(storage) == 0 {
			r.fail(fmt.Errorf("variable %d has the unknown type %d", j+1, storage))
		}
	}
	if r.err != nil {
		return
	}
	r.data = &rowStore{content: r.content, start: r.offset, rows: r.Rows, offsets: offsets}
	width := int64(r.data.rowWidth())
	if int64(r.Rows) > r.left()/width {
		r.fail(labelled.ErrShort)
		return
	}
	r.data.workers = parallel.Workers(0, int(width*int64(r.Rows)/leastBandBytes)+1)
	r.data.divide(leastBandBytes)
	r.seek(r.offset + width*int64(r.Rows))
}

func (r *reader) readStrLs() {
	r.expect("<strls>")
	for r.at("GSO") {
		r.expect("GSO")
		key := [2]uint64{r.unsigned(r.take(4)), r.unsigned(r.take(r.strLRow))}
		const binary = 129
		kind := r.number(1)
		r.strLs[key] = r.take(r.number(4))
		if kind != binary {
			r.noteEncoding(r.strLs[key])
		}
	}
	r.expect("</strls>")
}

func (r *reader) readValueLabels(labelNames []string) {
	sets := map[string][]table.ValueLabel{}
	r.expect("<value_labels>")
	for r.at("<lbl>") {
		r.expect("<lbl>")
		r.readLabelSet(sets, true)
		r.expect("</lbl>")
	}
	r.expect("</value_labels>")
	for j, name := range labelNames {
		r.Variables[j].Values = sets[name]
	}
}

func (r *reader) readLabelSet(sets map[string][]table.ValueLabel, tagged bool) {
	long, _ := r.numericType(typeLong)
	size := r.number(4)
	name := r.text(r.take(r.name))
	r.take(3)
	count, length := r.number(4), r.number(4)
	// Where no tag ends the rows, nothing else shows that the header counts too few.
	if !tagged && size != 8+8*count+length {
		r.fail(errors.New("what follows its last row is not value labels"))
	}
	offsets, values, texts := r.take(4*count), r.take(4*count), r.take(length)
	if _, defined := sets[name]; !defined {
		sets[name] = nil // A set may be empty.
	}
	for i := 0; i < count && r.err == nil; i++ {
		offset := int(min(r.unsigned(offsets[4*i:][:4]), uint64(length)))
		label := table.ValueLabel{Value: ".", Label: r.text(texts[offset:min(offset+longestValueLabel+1, length)])}
		stored := int64(int32(r.unsigned(values[4*i:][:4])))
		if code := long.code(stored); code != 0 {
			label.Value += string(rune(code))
		} else if stored < int64(long.missing) {
			label.Value = strconv.FormatInt(stored, 10)
		}
		sets[name] = append(sets[name], label)
	}
}
