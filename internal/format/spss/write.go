package spss

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
	"github.com/mi/mi/internal/table"
)

func writePlain(ctx context.Context, w io.Writer, t *table.Table, options format.WriteOptions) error {
	variables, head, err := describe(ctx, t, bytecode, options.Losses)
	if err != nil {
		return err
	}
	if _, err := w.Write(head); err != nil {
		return err
	}
	return writeBytecode(ctx, w, variables, t.Rows())
}

func writeDeflated(ctx context.Context, w io.Writer, t *table.Table, options format.WriteOptions) error {
	variables, head, err := describe(ctx, t, zlibBytecode, options.Losses)
	if err != nil {
		return err
	}
	data := deflater{start: len(head)}
	if err := writeBytecode(ctx, &data, variables, t.Rows()); err != nil {
		return err
	}
	if _, err := w.Write(head); err != nil {
		return err
	}
	return data.finish(w)
}

func checkTable(t *table.Table) error {
	if len(t.Entries()) == 0 {
		return fault.New(fault.Unsupported, "", "an SPSS file needs at least one column")
	}
	return labelled.CheckTable(t, "SPSS")
}

// describe returns a table's columns as SPSS holds them, and the dictionary that says so.
func describe(
	ctx context.Context, t *table.Table, compression int, losses *format.Losses,
) ([]storedVariable, []byte, error) {
	if err := checkTable(t); err != nil {
		return nil, nil, err
	}
	set, err := labelled.FromTable(ctx, t, "SPSS")
	if err != nil {
		return nil, nil, err
	}
	set.ReportLosses(losses)
	giveLegalNames(set.Variables)
	entries := map[string]*table.Entry{}
	for _, e := range t.Entries() {
		entries[e.Field().Name] = e
	}
	variables := make([]storedVariable, len(set.Variables))
	for j, v := range set.Variables {
		s := &variables[j]
		s.Variable = v
		name := s.realName()
		s.lose = func(loss format.Loss) { losses.Add(loss, name) }
		if err := cmp.Or(ctx.Err(), s.store(entries[name])); err != nil {
			return nil, nil, fmt.Errorf("column %q: %w", name, err)
		}
		if name != v.Name {
			losses.Add("names that SPSS does not allow are changed, and restored when mi reads the file", name+" to "+v.Name)
		}
	}
	if variables, err = foldTextCodes(variables, t); err != nil {
		return nil, nil, err
	}
	giveShortNames(variables)
	if len(set.Label) > longestFileLabel {
		losses.Add("the data set's label is cut to 64 bytes", "")
	}
	return variables, dictionaryOf(variables, clipped(set.Label, longestFileLabel), t.Rows(), compression), nil
}
