package arrowio

import (
	"cmp"
	"slices"

	"github.com/mi/mi/internal/format/ddi"
	"github.com/mi/mi/internal/format/sas"
)

// Sources returns path, and then any other file that Open reads with it: an extract's codebook or
// data, or a SAS catalog. A change to any of them can change the table.
func (o ReadOptions) Sources(path string) []string {
	others := []string{o.Catalog}
	if extensionOf(path) == sas.DataSet.Extensions[0] {
		others[0] = cmp.Or(o.Catalog, sas.CatalogBeside(path))
	}
	if extract, err := ddi.Locate(path); err == nil && extract != nil { // Open reports the error.
		others = append(others, extract.CodebookPath, extract.DataPath)
	}
	others = slices.DeleteFunc(others, func(other string) bool { return other == "" || other == path })
	return append([]string{path}, others...)
}
