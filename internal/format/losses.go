package format

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/mi/mi/internal/table"
	"github.com/mi/mi/internal/table/arrays"
)

// Loss is a kind of thing that a file does not hold as the table has it. It is worded as a clause
// that the columns can follow, such as "variable labels are cut to 80 characters".
type Loss string

// The losses that several formats have. A writer words any other itself.
const (
	LostVariableLabels Loss = "variable labels are left out"
	LostValueLabels    Loss = "value labels are left out"
	LostCategoryOrder  Loss = "the order of categories is left out"
	LostDataSetLabel   Loss = "the data set's label is left out"
	LostNanoseconds    Loss = "parts of a microsecond are left out"
)

// Losses gathers what a writer could not hold. It is safe for concurrent use, and a nil one gathers nothing.
type Losses struct {
	mu      sync.Mutex
	kinds   []Loss // in the order that they were first met
	columns map[Loss][]string
	seen    map[lossOfColumn]bool
}

type lossOfColumn struct {
	loss   Loss
	column string
}

// Add notes a loss in a column, or in the table as a whole if the name is empty. A repeat is ignored.
func (l *Losses) Add(loss Loss, column string) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.seen == nil {
		l.seen = map[lossOfColumn]bool{}
		l.columns = map[Loss][]string{}
	}
	if l.seen[lossOfColumn{loss, column}] {
		return
	}
	l.seen[lossOfColumn{loss, column}] = true
	if !slices.Contains(l.kinds, loss) {
		l.kinds = append(l.kinds, loss)
	}
	if column != "" {
		l.columns[loss] = append(l.columns[loss], column)
	}
}

// AddAllLabels is for a format that holds values alone. The columns are the table's arrays.
func (l *Losses) AddAllLabels(t *table.Table, columns []arrow.Array) {
	if l == nil {
		return
	}
	if label, _ := t.Metadata().GetValue(table.LabelKey); label != "" {
		l.Add(LostDataSetLabel, "")
	}
	for i, name := range t.Names() {
		label, valueLabels := t.Labels(name)
		if label != "" {
			l.Add(LostVariableLabels, name)
		}
		if len(valueLabels) > 0 {
			l.Add(LostValueLabels, name)
		}
		if hasOwnOrder(columns[i]) {
			l.Add(LostCategoryOrder, name)
		}
	}
}

// hasOwnOrder reports whether a column is a factor whose order would not come back from sorting its levels.
func hasOwnOrder(values arrow.Array) bool {
	factor, ok := values.(*array.Dictionary)
	if !ok {
		return false
	}
	// The levels alone tell, so no row is decoded.
	c := table.ColumnOf(arrow.Field{}, array.NewSlice(factor, 0, 0))
	return c.Ordered() || arrays.Text(factor.Dictionary()) != nil && !slices.IsSorted(c.Levels())
}

// Messages returns one message for each kind of loss, which names its columns.
func (l *Losses) Messages() (messages []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, loss := range l.kinds {
		message := string(loss)
		if columns := l.columns[loss]; len(columns) > 0 {
			message += ": " + ListColumns(columns)
		}
		messages = append(messages, message)
	}
	return messages
}

// ListColumns names columns in a warning, and only counts those beyond the first few.
func ListColumns(names []string) string {
	const mostNamed = 8
	if len(names) <= mostNamed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:mostNamed], ", "), len(names)-mostNamed)
}
