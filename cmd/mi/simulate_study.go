package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mi/mi/internal/app/simulate"
)

// studyResult prints a study whose figures form tables.
type studyResult struct {
	Trials int    `json:"trials"`
	Seed   uint64 `json:"seed"`
	*simulate.Study
}

func tabulated(run func(context.Context, simulate.Options) (*simulate.Study, error)) func(context.Context, simulate.Options) (plotted, error) {
	return func(ctx context.Context, options simulate.Options) (plotted, error) {
		study, err := run(ctx, options)
		return studyResult{options.Trials, options.Seed, study}, err
	}
}

func (r studyResult) printJSON(w io.Writer) error { return printJSON(w, r) }

func (r studyResult) records() [][]string {
	records := [][]string{{"table", "row", "column", "value", "mcse", "expected"}}
	for _, f := range r.Figures {
		records = append(records, append([]string{f.Table, f.Row, f.Column}, csvNumbers(f.Value, f.MCSE, f.Expected)...))
	}
	return records
}

func (r studyResult) text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n%d trials, seed %d; ± is one Monte Carlo standard error.\n\n", r.Title, r.Trials, r.Seed)
	for _, table := range r.Tables() {
		header := []string{""}
		for _, f := range table {
			if f.Row == table[0].Row {
				header = append(header, f.Column)
			}
		}
		g := &grid{textColumns: 1}
		g.add(header...)
		for row := range slices.Chunk(table, len(header)-1) {
			cells := []string{row[0].Row}
			for _, f := range row {
				round := places(f.Decimals)
				cells = append(cells, fmt.Sprintf("%s±%s (%s)", round(f.Value), round(f.MCSE), round(f.Expected)))
			}
			g.add(cells...)
		}
		fmt.Fprintf(&b, "%s\n%s\n", table[0].Table, g)
	}
	return b.String() + r.Note + "\n"
}
