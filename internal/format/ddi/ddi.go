// Package ddi reads an extract as IPUMS ships it: fixed-width text, and a codebook in the XML of
// DDI-Codebook 2.5 that says where each variable is and what its codes mean. An extract is two
// files, so it has no format.Format; package arrowio opens those that Locate finds.
package ddi

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// Extract is a codebook and the file that it describes.
type Extract struct {
	Codebook               *Codebook
	CodebookPath, DataPath string
}

// IsCSV reports whether the data are delimited, so that the codebook only labels them.
func (e *Extract) IsCSV() bool {
	_, extension := splitName(e.DataPath)
	return extension == ".csv"
}

// Locate returns the extract of which path is the codebook or the fixed-width data, or nil if it is neither.
func Locate(path string) (*Extract, error) {
	stem, extension := splitName(path)
	switch {
	case strings.EqualFold(filepath.Ext(path), ".xml") && isFile(path):
		codebook, err := load(path)
		if errors.Is(err, errNotCodebook) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		data, err := dataBeside(stem, codebook.fileName)
		return &Extract{codebook, path, data}, err
	case extension == ".dat" && isFile(path):
		beside := firstFile(stem, ".xml")
		if beside == "" {
			return nil, nil
		}
		codebook, err := load(beside)
		if errors.Is(err, errNotCodebook) {
			return nil, nil
		} else if err != nil {
			return nil, fmt.Errorf("its codebook %s: %w", beside, err)
		}
		return &Extract{codebook, beside, path}, nil
	}
	return nil, nil
}

// splitName returns a path's stem and its extension in lower case, both without any .gz.
func splitName(path string) (stem, extension string) {
	if last := filepath.Ext(path); strings.EqualFold(last, ".gz") {
		path = strings.TrimSuffix(path, last)
	}
	extension = filepath.Ext(path)
	return strings.TrimSuffix(path, extension), strings.ToLower(extension)
}

func load(path string) (*Codebook, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return Parse(file)
}

// dataBeside tries the codebook's own name before the one that it records, since people rename the
// two together, and since IPUMS records a .dat even for an extract in CSV.
func dataBeside(stem, recorded string) (string, error) {
	if path := firstFile(stem, ".dat", ".dat.gz", ".csv", ".csv.gz"); path != "" {
		return path, nil
	}
	if recorded != "" {
		if path := firstFile(filepath.Join(filepath.Dir(stem), filepath.Base(recorded)), "", ".gz"); path != "" {
			return path, nil
		}
	}
	return "", fmt.Errorf("it is a codebook, and its data are not beside it; "+
		"put %[1]s.dat, %[1]s.dat.gz or %[1]s.csv.gz in the same folder", filepath.Base(stem))
}

// firstFile returns the first file that has the stem and one of the endings, or "".
func firstFile(stem string, endings ...string) string {
	for _, ending := range endings {
		for _, path := range []string{stem + ending, stem + strings.ToUpper(ending)} {
			if isFile(path) {
				return path
			}
		}
	}
	return ""
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// A record starts with its type, if it has one, and then digits that no separator parts.
var recordStart = regexp.MustCompile(`^[A-Z]?[0-9]{9}[0-9-]*($|[\r\n]|[0-9-]{6})`)

// LooksFixedWidth reports whether a file starts as the data of an extract do, and so not with column names.
func LooksFixedWidth(head string) bool { return recordStart.MatchString(head) }
