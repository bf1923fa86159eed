package excel

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/memory"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// workbook is what the sheets of a file share.
type workbook struct {
	parts     map[string]*zip.File // by name in lower case
	sheets    []sheet
	strings   []string
	displays  []display // by cell style
	epoch1904 bool
	stale     bool // whether its writer left the formulas to be calculated on opening
}

type sheet struct {
	name, part string
	hidden     bool
}

type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

const csvAdvice = "save the sheet as CSV UTF-8"

var errNotWorkbook = fault.New(fault.CannotRead, "", "it is not a workbook in the .xlsx format; %s", csvAdvice)

func openWorkbook(content format.Content) (*workbook, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, table.Damaged(err)
	}
	w := &workbook{parts: map[string]*zip.File{}}
	for _, part := range archive.File {
		w.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if w.parts["_rels/.rels"] == nil {
		return nil, errNotWorkbook
	}
	roots, err := w.relationships("")
	if err != nil {
		return nil, err
	}
	for _, root := range roots {
		if root.Type == "officeDocument" && path.Ext(root.Target) == ".xml" {
			return w, w.readIndex(root.Target)
		}
	}
	return nil, errNotWorkbook
}

// readIndex reads the part that lists the sheets, and the strings and styles that it refers to.
func (w *workbook) readIndex(part string) error {
	var index struct {
		XMLName    xml.Name
		Properties struct {
			Epoch1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	if err := w.decode(part, &index); err != nil {
		return err
	}
	if index.XMLName.Local != "workbook" {
		return errNotWorkbook
	}
	w.epoch1904 = index.Properties.Epoch1904
	w.stale = index.Calculation.OnLoad
	related, err := w.relationships(part)
	if err != nil {
		return err
	}
	byID := map[string]relationship{}
	for _, r := range related {
		byID[r.ID] = r
		switch r.Type {
		case "sharedStrings":
			err = w.readStrings(r.Target)
		case "styles":
			err = w.readStyles(r.Target)
		}
		if err != nil {
			return err
		}
	}
	for _, s := range index.Sheets {
		r, found := byID[s.ID]
		if !found {
			return table.Damaged(fmt.Errorf("the sheet %q is listed but absent", s.Name))
		}
		if r.Type == "worksheet" { // Others are charts and macros.
			w.sheets = append(w.sheets, sheet{s.Name, r.Target, strings.HasSuffix(strings.ToLower(s.State), "hidden")})
		}
	}
	return nil
}

// relationships returns what a part refers to, with the last word of each type and the full name of each target.
func (w *workbook) relationships(part string) ([]relationship, error) {
	var list struct {
		All []relationship `xml:"Relationship"`
	}
	directory, name := path.Split(part)
	if err := w.decode(directory+"_rels/"+name+".rels", &list); err != nil {
		return nil, err
	}
	for i, r := range list.All {
		target, absolute := strings.CutPrefix(r.Target, "/")
		if !absolute {
			target = path.Join(directory, target)
		}
		list.All[i] = relationship{r.ID, path.Base(r.Type), target}
	}
	return list.All, nil
}

func (w *workbook) readStrings(part string) error {
	return w.walk(part, func(d *xml.Decoder, start xml.StartElement) error {
		if start.Name.Local != "si" {
			return nil
		}
		var item richText
		err := d.DecodeElement(&item, &start)
		w.strings = append(w.strings, item.String())
		return damaged(err)
	})
}

// decode unmarshals a whole part.
func (w *workbook) decode(part string, into any) error {
	return w.walk(part, func(d *xml.Decoder, start xml.StartElement) error {
		return damaged(d.DecodeElement(into, &start))
	})
}

// walk visits each element of a part that an earlier visit has not consumed. It reads to the end,
// where the checksum is verified. Package zip unpacks no more than a part's declared size.
func (w *workbook) walk(part string, visit func(*xml.Decoder, xml.StartElement) error) error {
	file := w.parts[strings.ToLower(part)]
	if file == nil {
		return table.Damaged(fmt.Errorf("its part %s is absent", part))
	}
	if err := memory.Require(float64(file.UncompressedSize64), "unpacking it", csvAdvice); err != nil {
		return err
	}
	unpacked, err := file.Open()
	if err != nil {
		return table.Damaged(err)
	}
	defer func() { _ = unpacked.Close() }()
	decoder := xml.NewDecoder(unpacked)
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return table.Damaged(err)
		}
		if start, ok := token.(xml.StartElement); ok {
			if err := visit(decoder, start); err != nil {
				return err
			}
		}
	}
}

func damaged(err error) error {
	if err == nil {
		return nil
	}
	return table.Damaged(err)
}
