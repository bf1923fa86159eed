// Package table1 describes a sample as the first table of a paper does: unweighted counts, means or shares
// under the design and the release's rule, and how much of each variable was imputed or is missing.
package table1

import (
	"context"
	"slices"

	"github.com/mi/mi/analysis"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// Request says what to describe. Its other fields are those of an [analysis.Request].
type Request struct {
	// Variables are columns, or mean(column) or prop(column) to say how. None means every sensible column.
	Variables []string
	By        []string
	Where     string
	Missing   []string
}

// Table has a cell for each row in each group.
type Table struct {
	// Groups starts with the whole sample.
	Groups    []Group
	Variables []Variable
	// LeftOut has the columns that were passed over in choosing the variables, other than flags and the design.
	LeftOut []LeftOut
	// Result has the rule, the design, the labels and the warnings.
	Result *analysis.Result
}

// Group is a column of the table. N counts its rows that have weight, on average over a release's files.
type Group struct {
	By analysis.Domain
	N  float64
}

// Variable has one row for its mean, or one for each class.
type Variable struct {
	Name    string
	Classes bool
	Rows    []Row
	// Imputed is the percent of its values that were imputed or synthesized, and Missing the percent of the rows
	// that have no value. Both are unweighted, and by group.
	Imputed, Missing []float64
}

// Row has a cell for each group. Class is empty for a mean.
type Row struct {
	Class string
	Cells []Cell
}

// Cell counts the rows behind a mean, or those in a class. Estimate is nil if there is none.
type Cell struct {
	N        float64
	Estimate *analysis.Estimate
}

// LeftOut is a column that is not in the table, and why.
type LeftOut struct{ Column, Reason string }

// source is a release, or a plain file with a manifest that has no kind.
type source struct {
	manifest release.Manifest
	open     func(ctx context.Context, number int) (*arrowio.Table, error) // from 1
	analyze  func(requests ...analysis.Request) (*analysis.Result, error)
}

// OfRelease describes a release.
func OfRelease(ctx context.Context, r *release.Release, options analysis.Options, request Request) (*Table, error) {
	return build(ctx, options, request, source{
		manifest: r.Manifest,
		open:     r.Table,
		analyze: func(requests ...analysis.Request) (*analysis.Result, error) {
			return analysis.OfRelease(ctx, r, options, requests...)
		},
	})
}

// OfTable describes a plain table.
func OfTable(ctx context.Context, t *arrowio.Table, options analysis.Options, request Request) (*Table, error) {
	t, err := frame.KeepLabels(t, slices.Concat(options.Categorical, request.By)...)
	if err != nil {
		return nil, err
	}
	return build(ctx, options, request, source{
		manifest: release.Manifest{M: 1, R: 1},
		open:     func(context.Context, int) (*arrowio.Table, error) { return t.With() },
		analyze: func(requests ...analysis.Request) (*analysis.Result, error) {
			return analysis.OfTable(ctx, t, options, requests...)
		},
	})
}

func build(ctx context.Context, options analysis.Options, request Request, src source) (_ *Table, err error) {
	defer func() { err = fault.Default(fault.InvalidData, err) }()
	m := &src.manifest
	first, err := src.open(ctx, 1)
	if err != nil {
		return nil, err
	}
	defer first.Close()
	codes, err := frame.ParseMissingCodes(first, request.Missing)
	if err != nil {
		return nil, err
	}
	design := options.Design.Over(m.Design)
	t := new(Table)
	choice := chooser{codes.Apply(first), m, design, slices.Concat(m.Categorical, options.Categorical), request.By}
	if t.Variables, t.LeftOut, err = choice.variables(ctx, request.Variables, options.Threads); err != nil {
		return nil, err
	}
	if t.Result, err = src.analyze(t.requests(request)...); err != nil {
		return nil, err
	}
	// The table shows what is missing itself.
	t.Result.Warnings = slices.DeleteFunc(t.Result.Warnings, func(w release.Warning) bool { return w.Code == "dropped-rows" })

	counts, err := newCounter(m, t.Variables, request, design.Weights)
	if err == nil {
		err = counts.addAll(ctx, src, codes)
	}
	if err != nil {
		return nil, err
	}
	t.fill(counts)
	return t, nil
}

func (v Variable) estimand() string {
	if v.Classes {
		return "prop(" + formula.Quote(v.Name) + ")"
	}
	return "mean(" + formula.Quote(v.Name) + ")"
}

func (t *Table) requests(request Request) []analysis.Request {
	overall := analysis.Request{Where: request.Where, Missing: request.Missing}
	for _, v := range t.Variables {
		overall.Estimands = append(overall.Estimands, v.estimand())
	}
	if len(request.By) == 0 {
		return []analysis.Request{overall}
	}
	grouped := overall
	grouped.By = request.By
	return []analysis.Request{overall, grouped}
}

// fill puts the estimates beside the counts.
func (t *Table) fill(counts *counter) {
	groups := counts.sorted()
	for _, g := range groups {
		t.Groups = append(t.Groups, Group{g.by, g.rows / counts.files})
	}
	if known := sumRows(groups[1:]); len(groups) > 1 && known < groups[0].rows {
		t.Result.Warnings = append(t.Result.Warnings, ungroupedWarning((groups[0].rows-known)/counts.files))
	}
	for i := range t.Variables {
		v := &t.Variables[i]
		v.Rows = rowsOf(*v, t.Result.Estimates, t.Groups)
		for k, g := range groups {
			tally := g.variables[i]
			v.Imputed = append(v.Imputed, 100*tally.imputed/tally.known)
			v.Missing = append(v.Missing, 100*(g.rows-tally.known)/g.rows)
			for _, row := range v.Rows {
				row.Cells[k].N = tally.known / counts.files
				if v.Classes {
					row.Cells[k].N = tally.classes[row.Class] / counts.files
				}
			}
		}
	}
}

// rowsOf has the rows in the order of the overall estimates, which come first.
func rowsOf(v Variable, estimates []analysis.Estimate, groups []Group) (rows []Row) {
	estimand := v.estimand()
	for i, e := range estimates {
		if e.Estimand != estimand {
			continue
		}
		class := e.Term[len(v.Name):] // A term is the variable's name and then any class.
		at := slices.IndexFunc(rows, func(row Row) bool { return row.Class == class })
		if at < 0 {
			at = len(rows)
			rows = append(rows, Row{class, make([]Cell, len(groups))})
		}
		if k := slices.IndexFunc(groups, func(g Group) bool { return slices.Equal(g.By, e.By) }); k >= 0 {
			rows[at].Cells[k].Estimate = &estimates[i]
		}
	}
	return rows
}
