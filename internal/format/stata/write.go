package stata

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

// storedVariable is a variable with its values and the type that holds them.
type storedVariable struct {
	labelled.Variable
	storage int
	values  []float64
	codes   []byte
	texts   []string
}

// section is part of a file, built in memory.
type section struct{ bytes.Buffer }

func (s *section) number(value uint64, width int) {
	s.Write(binary.LittleEndian.AppendUint64(s.AvailableBuffer(), value)[:width])
}

// field pads a string with zeros, and cuts one that would leave none.
func (s *section) field(text string, width int) {
	text = strings.ToValidUTF8(text[:min(len(text), width-1)], "")
	s.WriteString(text)
	s.Write(make([]byte, width-len(text)))
}

// writeDataset writes format 118, or 119 if there are too many variables for it.
// The names must be legal, and the labels fitted.
func writeDataset(w io.Writer, d *labelled.Dataset) error {
	variables := make([]storedVariable, len(d.Variables))
	release := "118"
	if len(variables) > math.MaxInt16 {
		release = "119"
	}
	sizes := releases[release]
	width := 0 // of a row
	for j, v := range d.Variables {
		var err error
		if variables[j], err = store(v); err != nil {
			return fmt.Errorf("column %q: %w", v.Name, err)
		}
		width += widthOf(variables[j].storage)
	}
	head := describe(variables, sizes)
	tail := [][]byte{longStrings(variables), valueLabels(variables, sizes), []byte("</stata_dta>")}

	var top section
	fmt.Fprintf(&top, "<stata_dta><header><release>%s</release><byteorder>LSF</byteorder><K>", release)
	top.number(uint64(len(variables)), sizes.variables)
	top.WriteString("</K><N>")
	top.number(uint64(d.Rows), sizes.rows)
	top.WriteString("</N><label>")
	top.number(uint64(len(d.Label)), sizes.datasetLabel)
	top.WriteString(d.Label + "</label><timestamp>\x00</timestamp></header>")

	// The map has the offset of each section.
	lengths := []int{0, top.Len(), len("<map></map>") + 14*8}
	for _, part := range head {
		lengths = append(lengths, len(part))
	}
	lengths = append(lengths, len("<data></data>")+width*d.Rows, len(tail[0]), len(tail[1]), len(tail[2]))
	top.WriteString("<map>")
	offset := 0
	for _, length := range lengths {
		offset += length
		top.number(uint64(offset), 8)
	}
	beforeRows := slices.Concat(top.Bytes(), []byte("</map>"), slices.Concat(head...), []byte("<data>"))
	if _, err := w.Write(beforeRows); err != nil {
		return err
	}
	if err := writeRows(w, variables, d.Rows, sizes); err != nil {
		return err
	}
	_, err := w.Write(append([]byte("</data>"), slices.Concat(tail...)...))
	return err
}

// store chooses the narrowest type that holds a variable.
func store(v labelled.Variable) (s storedVariable, err error) {
	s.Variable = v
	if v.Kind == labelled.Text {
		s.texts, err = v.Texts()
		s.storage = 1
		for row, text := range s.texts {
			s.storage = max(s.storage, len(text))
			if strings.Contains(text, "\x00") {
				return s, fault.New(fault.InvalidData, "",
					"row %d has a zero byte, which would end the string; remove it", row+1)
			}
		}
		s.StataFormat = fmt.Sprintf("%%%ds", min(max(s.storage, 9), 80))
		if s.storage > longestString {
			s.storage = typeStrL
		}
		return s, err
	}
	s.values, s.codes = v.Numbers()
	size := 0.0
	for row, value := range s.values {
		if math.Abs(value) >= 0x1p1023 {
			return s, fault.New(fault.InvalidData, "",
				"row %d is %v, which Stata cannot hold; make it missing", row+1, value)
		} else if !math.IsNaN(value) {
			size = max(size, math.Abs(value))
		}
	}
	switch whole := v.Kind == labelled.Integer || v.Kind == labelled.Date; {
	case whole && size <= 100:
		s.storage = typeByte
	case whole && size <= 32740:
		s.storage = typeInt
	case whole && size <= 2147483620:
		s.storage = typeLong
	case v.Kind == labelled.Float && size < 0x1p127:
		s.storage = typeFloat
	default:
		s.storage = typeDouble
	}
	usual := map[labelled.Kind]string{labelled.Date: "%td", labelled.Time: "%tc", labelled.Integer: "%12.0g"}
	s.StataFormat = cmp.Or(v.StataFormat, usual[v.Kind], "%10.0g")
	return s, nil
}

// describe returns the seven sections between the map and the data.
func describe(variables []storedVariable, sizes fieldSizes) (sections [][]byte) {
	each := func(name string, write func(s *section, v storedVariable)) {
		var s section
		s.WriteString("<" + name + ">")
		for _, v := range variables {
			write(&s, v)
		}
		s.WriteString("</" + name + ">")
		sections = append(sections, s.Bytes())
	}
	each("variable_types", func(s *section, v storedVariable) { s.number(uint64(v.storage), 2) })
	each("varnames", func(s *section, v storedVariable) { s.field(v.Name, sizes.name) })
	unsorted := make([]byte, (len(variables)+1)*sizes.variables)
	sections = append(sections, slices.Concat([]byte("<sortlist>"), unsorted, []byte("</sortlist>")))
	each("formats", func(s *section, v storedVariable) { s.field(v.StataFormat, sizes.format) })
	each("value_label_names", func(s *section, v storedVariable) {
		if len(v.Values) == 0 {
			v.Name = ""
		}
		s.field(v.Name, sizes.name)
	})
	each("variable_labels", func(s *section, v storedVariable) { s.field(v.Label, sizes.label) })
	each("characteristics", func(s *section, v storedVariable) {
		for _, name := range slices.Sorted(maps.Keys(v.Notes)) {
			s.WriteString("<ch>")
			s.number(uint64(2*sizes.name+len(v.Notes[name])+1), 4)
			s.field(v.Name, sizes.name)
			s.field(name, sizes.name)
			s.WriteString(v.Notes[name] + "\x00</ch>")
		}
	})
	return sections
}

func writeRows(w io.Writer, variables []storedVariable, rows int, sizes fieldSizes) error {
	var s section
	for row := range rows {
		for j, v := range variables {
			switch t, numeric := numericTypes[v.storage]; {
			case numeric && v.codes != nil:
				s.number(t.encode(v.values[row], v.codes[row]), t.width)
			case numeric:
				s.number(t.encode(v.values[row], 0), t.width)
			case v.storage != typeStrL:
				s.WriteString(v.texts[row])
				s.Write(make([]byte, v.storage-len(v.texts[row])))
			case v.texts[row] == "":
				s.number(0, 8)
			default:
				s.number(uint64(j+1)|uint64(row+1)<<(8*sizes.strLVariable), 8)
			}
		}
		if _, err := s.WriteTo(w); err != nil {
			return err
		}
	}
	return nil
}

// longStrings must be in the order of the cells.
func longStrings(variables []storedVariable) []byte {
	var s section
	s.WriteString("<strls>")
	first := slices.IndexFunc(variables, func(v storedVariable) bool { return v.storage == typeStrL })
	for row := 0; first >= 0 && row < len(variables[first].texts); row++ {
		for j, v := range variables {
			if v.storage == typeStrL && v.texts[row] != "" {
				const terminated = 130
				s.WriteString("GSO")
				s.number(uint64(j+1), 4)
				s.number(uint64(row+1), 8)
				s.number(terminated, 1)
				s.number(uint64(len(v.texts[row])+1), 4)
				s.WriteString(v.texts[row] + "\x00")
			}
		}
	}
	s.WriteString("</strls>")
	return s.Bytes()
}

// storedValue returns the long that a value label is for.
func storedValue(l table.ValueLabel) int32 {
	if value, err := strconv.ParseInt(l.Value, 10, 32); err == nil {
		return int32(value)
	} else if len(l.Value) == 2 {
		return int32(numericTypes[typeLong].encode(math.NaN(), l.Value[1]))
	}
	return int32(numericTypes[typeLong].missing)
}

// valueLabels gives each variable a set of its own name.
func valueLabels(variables []storedVariable, sizes fieldSizes) []byte {
	var s section
	s.WriteString("<value_labels>")
	for _, v := range variables {
		if len(v.Values) == 0 {
			continue
		}
		var offsets, values, texts section
		for _, label := range v.Values {
			offsets.number(uint64(texts.Len()), 4)
			values.number(uint64(storedValue(label)), 4)
			texts.WriteString(label.Label + "\x00")
		}
		s.WriteString("<lbl>")
		s.number(uint64(8+8*len(v.Values)+texts.Len()), 4)
		s.field(v.Name, sizes.name+3)
		s.number(uint64(len(v.Values)), 4)
		s.number(uint64(texts.Len()), 4)
		s.Write(slices.Concat(offsets.Bytes(), values.Bytes(), texts.Bytes(), []byte("</lbl>")))
	}
	s.WriteString("</value_labels>")
	return s.Bytes()
}
