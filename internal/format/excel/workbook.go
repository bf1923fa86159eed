package excel

import (
	"archive/zip"
	"encoding/xml"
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
	size      int64                // of the archive
	sheets    []sheet
	strings   []string
	displays  []display // by cell style
	epoch1904 bool
	stale     bool // whether its writer left the formulas to be calculated on opening
	ours      bool // whether we wrote it, and no other program has saved it since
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
	w := &workbook{parts: map[string]*zip.File{}, size: content.Size()}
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
		XMLName xml.Name
		Version struct {
			Program string `xml:"appName,attr"`
		} `xml:"fileVersion"`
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
	w.ours = index.Version.Program == ourName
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
	const memoryPerByte = 4 // An empty item takes 5 bytes in the file, and 16 here.
	if err := w.requireMemory(part, memoryPerByte); err != nil {
		return err
	}
	return w.walk(part, func(x *elements) error {
		if x.is("si") {
			w.strings = append(w.strings, unescape(richText(x)))
		}
		return nil
	})
}

// decode unmarshals one of the small parts.
func (w *workbook) decode(part string, into any) error {
	const memoryPerByte = 10
	if err := w.requireMemory(part, memoryPerByte); err != nil {
		return err
	}
	return w.unpack(part, func(content io.Reader) error {
		return damaged(xml.NewDecoder(content).Decode(into))
	})
}

// walk visits each child of a part's root.
func (w *workbook) walk(part string, visit func(*elements) error) error {
	return w.unpack(part, func(content io.Reader) error {
		x := newElements(content)
		x.child(0)
		for x.child(1) {
			if err := visit(x); err != nil {
				return err
			}
		}
		return damaged(x.err)
	})
}

// file returns a part that is no compression bomb. Package zip unpacks no more than the size that a part declares.
func (w *workbook) file(part string) (*zip.File, error) {
	file := w.parts[strings.ToLower(part)]
	if file == nil {
		return nil, table.Damaged(fmt.Errorf("its part %s is absent", part))
	}
	packed := min(float64(file.CompressedSize64), float64(w.size))
	return file, format.CheckExpansion(packed, float64(file.UncompressedSize64), csvAdvice)
}

func (w *workbook) requireMemory(part string, perByte float64) error {
	file, err := w.file(part)
	if err != nil {
		return err
	}
	return memory.Require(perByte*float64(file.UncompressedSize64), "unpacking it", csvAdvice)
}

// unpack hands a part to a reader, and then goes on to its end, where the checksum is verified.
func (w *workbook) unpack(part string, read func(io.Reader) error) error {
	file, err := w.file(part)
	if err != nil {
		return err
	}
	content, err := file.Open()
	if err != nil {
		return table.Damaged(err)
	}
	defer func() { _ = content.Close() }()
	if err := read(content); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, content)
	return damaged(err)
}

func damaged(err error) error {
	if err == nil {
		return nil
	}
	return table.Damaged(err)
}
