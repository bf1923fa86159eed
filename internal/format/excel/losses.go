package excel

import (
	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

const (
	lostNumbers format.Loss = "infinities and numbers of over 15 digits are written as text"
	lostTimes   format.Loss = "dates and times that Excel cannot hold exactly are written as text"
)

// noteLostLabels tells of the labels, for which a sheet has no place.
func noteLostLabels(t *table.Table, columns []arrow.Array, losses *format.Losses) {
	if label, _ := t.Metadata().GetValue(table.LabelKey); label != "" {
		losses.Add(format.LostDataSetLabel, "")
	}
	for i, entry := range t.Entries() {
		name := entry.Field().Name
		label, values := t.Labels(name)
		if label != "" {
			losses.Add(format.LostVariableLabels, name)
		}
		if len(values) > 0 {
			losses.Add(format.LostValueLabels, name)
		}
		if factor, ok := columns[i].DataType().(*arrow.DictionaryType); ok && factor.Ordered {
			losses.Add(format.LostCategoryOrder, name)
		}
	}
}
