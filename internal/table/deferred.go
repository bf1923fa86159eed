package table

// Deferred is a column that is quick to make from something smaller. A writer makes its values, encodes
// them and lets them go. They are kept only once the column is asked for by name.
type Deferred struct {
	// Like has its name, type and levels.
	Like *Column
	// Values must return the same each time: one for each row, which that type can hold. It may be
	// called from several goroutines.
	Values func() []float64
}

func (d *Deferred) column() *Column { return d.Like.WithValues(d.Values()) }

// WithDeferred is With for columns that are made when they are needed.
func (t *Table) WithDeferred(columns ...Deferred) (*Table, error) {
	entries := make([]*Entry, len(columns))
	for i, d := range columns {
		entries[i] = &Entry{field: d.Like.field, deferred: &d}
	}
	return t.withEntries(entries)
}
