package ddi

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mi/mi/internal/base/text"
	"github.com/mi/mi/internal/table"
)

// Codebook describes one data file.
type Codebook struct {
	fileName  string
	charset   string
	cases     int // 0 if it does not say
	variables []variable
	// A hierarchical file has several types of record, and a variable that tells them apart.
	recordTypes  []recordType
	typeVariable variable
}

type recordType struct {
	Code     string `xml:"rectype,attr"`
	Variable string `xml:"recidvar,attr"`
	Label    string `xml:"labl"`
}

// variable is a field of a record, at the positions from ≤ i < to, counted from 0.
type variable struct {
	name, label string
	from, to    int
	decimals    int // implied: the last so many digits are after the point
	isText      bool
	recordTypes []string // those that have it; none means all
	valueLabels []table.ValueLabel
}

func (v variable) isIn(recordType string) bool {
	return len(v.recordTypes) == 0 || slices.Contains(v.recordTypes, recordType)
}

// The elements of DDI-Codebook that are used.
type (
	codebookElement struct {
		Files     []fileElement     `xml:"fileDscr>fileTxt"`
		Variables []variableElement `xml:"dataDscr>var"`
	}
	fileElement struct {
		Name        string       `xml:"fileName"`
		RecordTypes []recordType `xml:"fileStrc>recGrp"`
		Cases       int          `xml:"dimensns>caseQnty"`
		Type        struct {
			Charset string `xml:"charset,attr"`
		} `xml:"fileType"`
	}
	variableElement struct {
		Name         string            `xml:"name,attr"`
		ID           string            `xml:"ID,attr"`
		Decimals     int               `xml:"dcml,attr"`
		RecordTypes  string            `xml:"rectype,attr"`
		Location     locationElement   `xml:"location"`
		Label        string            `xml:"labl"`
		Categories   []categoryElement `xml:"catgry"`
		Instructions string            `xml:"codInstr"`
		Format       struct {
			Type string `xml:"type,attr"`
		} `xml:"varFormat"`
	}
	locationElement struct {
		Start   int `xml:"StartPos,attr"`
		End     int `xml:"EndPos,attr"`
		Width   int `xml:"width,attr"`
		Segment int `xml:"RecSegNo,attr"`
	}
	categoryElement struct {
		Value string `xml:"catValu"`
		Label string `xml:"labl"`
	}
)

// Limits that no real codebook nears.
const (
	largestCodebook = 256 << 20
	longestRecord   = 16 << 20
	mostRecordTypes = 100
	mostDecimals    = 22 // 10²² is the last power of ten that a double holds exactly.
)

var errNotCodebook = errors.New("it is not a DDI codebook")

// Parse reads a codebook's XML.
func Parse(r io.Reader) (*Codebook, error) {
	limited := &io.LimitedReader{R: r, N: largestCodebook}
	root, err := decode(limited)
	switch {
	case err != nil && limited.N == 0:
		return nil, fmt.Errorf("it is past the limit of %d MB for a codebook; extract fewer variables", largestCodebook>>20)
	case err != nil:
		return nil, err
	case len(root.Files) > 1:
		return nil, fmt.Errorf("it describes %d data files; use a codebook of one", len(root.Files))
	case len(root.Variables) == 0:
		return nil, errors.New("it describes no variables; use the codebook that came with the data")
	case len(root.Variables) > table.MostColumns:
		return nil, table.ErrTooManyColumns
	}
	c := new(Codebook)
	for _, element := range root.Variables {
		v, err := variableOf(element)
		if err != nil {
			return nil, fmt.Errorf("the variable %q %w; download the codebook again", v.name, err)
		}
		c.variables = append(c.variables, v)
	}
	if len(root.Files) == 0 {
		return c, nil
	}
	return c, c.describeFile(root.Files[0])
}

func decode(r io.Reader) (root codebookElement, _ error) {
	decoder := xml.NewDecoder(r)
	decoder.CharsetReader = func(charset string, r io.Reader) (io.Reader, error) {
		named, err := text.Encoding(charset)
		if err != nil {
			return nil, err
		}
		return named.NewDecoder().Reader(r), nil
	}
	for {
		token, err := decoder.Token()
		start, isStart := token.(xml.StartElement)
		if err != nil || isStart && start.Name.Local != "codeBook" {
			return root, errNotCodebook
		} else if !isStart {
			continue
		}
		if err := decoder.DecodeElement(&root, &start); err != nil {
			return root, table.Damaged(err)
		}
		return root, nil
	}
}

func (c *Codebook) describeFile(file fileElement) error {
	c.fileName = strings.TrimSpace(file.Name)
	c.charset = file.Type.Charset
	c.cases = file.Cases
	if len(file.RecordTypes) < 2 {
		return nil
	} else if len(file.RecordTypes) > mostRecordTypes {
		return fmt.Errorf("it has more than %d types of record; use a rectangular extract", mostRecordTypes)
	}
	c.recordTypes = file.RecordTypes
	name := cmp.Or(c.recordTypes[0].Variable, "RECTYPE")
	i := slices.IndexFunc(c.variables, func(v variable) bool { return v.name == name })
	if i < 0 {
		return fmt.Errorf("it has several types of record, but no variable %q to tell them apart; "+
			"use a rectangular extract", name)
	}
	c.typeVariable = c.variables[i]
	return nil
}

func variableOf(e variableElement) (v variable, err error) {
	v = variable{
		name:        strings.TrimSpace(cmp.Or(e.Name, e.ID)),
		label:       strings.TrimSpace(e.Label),
		decimals:    e.Decimals,
		isText:      e.Format.Type == "character",
		recordTypes: strings.Fields(e.RecordTypes),
	}
	if v.name == "" {
		return v, errors.New("has no name")
	} else if v.decimals < 0 || v.decimals > mostDecimals {
		return v, fmt.Errorf("has %d decimals", v.decimals)
	}
	if v.from, v.to, err = e.Location.span(); err != nil {
		return v, err
	}
	v.valueLabels = valueLabelsOf(v, e.Categories, e.Instructions)
	return v, nil
}

// span needs the start, and the end or the width. It is empty for a variable that has no start, as in a delimited file.
func (l locationElement) span() (from, to int, _ error) {
	if l.Start == 0 {
		return 0, 0, nil
	}
	end := cmp.Or(l.End, l.Start+l.Width-1)
	switch {
	case l.Segment > 1:
		return 0, 0, errors.New("is on a later line of its case, and only cases of one line are read")
	case l.Start < 1 || end < l.Start || end > longestRecord || l.Width != 0 && l.Width != end-l.Start+1:
		return 0, 0, fmt.Errorf("cannot start at %d, end at %d and have a width of %d", l.Start, l.End, l.Width)
	}
	return l.Start - 1, end, nil
}
