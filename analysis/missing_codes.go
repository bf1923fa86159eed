package analysis

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kind"
)

// declaredCodes gathers the missing codes of every request.
func declaredCodes(table *arrowio.Table, requests []Request) (frame.MissingCodes, error) {
	var declarations []string
	for _, request := range requests {
		declarations = append(declarations, request.Missing...)
	}
	return frame.ParseMissingCodes(table, declarations)
}

// without returns the tables with some codes made missing.
func (s tables) without(codes frame.MissingCodes) tables {
	open := s.open
	s.open = func(ctx context.Context, number int) (*arrowio.Table, error) {
		table, err := open(ctx, number)
		if err != nil {
			return nil, err
		}
		return codes.Apply(table), nil
	}
	return s
}

// checkCodes refuses the codes that cannot be left out, and warns of those that may not do what was meant.
// The table still has them.
func checkCodes(
	table *arrowio.Table, declared frame.MissingCodes, requests []Request, p *plan, m *release.Manifest,
) (w warnings, err error) {
	if err := checkCodesAgree(table, declared, requests, p.queries); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		if p.design.Describes(name) {
			return nil, fault.New(fault.InvalidOption, "missing", "%q is part of the design, so it can have no "+
				"missing codes; leave those rows out with %s", name, fault.Option("where"))
		}
		absent, err := absentCodes(table, name, declared[name])
		if err != nil {
			return nil, err
		}
		v := imputedBehind(m, name)
		for _, code := range absent {
			if v == nil || !slices.Contains(v.Missing, code) {
				w.add("unused-code", "the missing code %q never occurs in %q; check its spelling", code, name)
			}
		}
		if len(absent) == len(declared[name]) {
			continue
		}
		// These rules differentiate the imputation models, and so need the values that those were fitted to.
		if kind.Of(m.Kind).NeedsLikelihood() && slices.Contains(scoredColumns(m, p.columns), name) {
			return nil, fault.New(fault.Unsupported, "missing", "the models of this %s release took the codes of %q "+
				"as real values, so they cannot be left out; impute again, with the codes listed under missing for "+
				"that variable in a job file", m.Kind, name)
		}
		if v != nil && slices.Contains(p.columns, name) {
			w.add("imputed-from-codes", "%q was imputed with its codes taken as real values, so its imputed values "+
				"may be far off even with the codes left out; impute again, with the codes listed under missing for "+
				"that variable in a job file", name)
		}
	}
	return w, nil
}

// checkCodesAgree is needed because the requests share each table.
func checkCodesAgree(table *arrowio.Table, declared frame.MissingCodes, requests []Request, queries []*query) error {
	for i, q := range queries {
		own, err := frame.ParseMissingCodes(table, requests[i].Missing)
		if err != nil {
			return err
		}
		for _, name := range q.columns() {
			if !slices.Equal(own[name], declared[name]) {
				return fault.New(fault.ConflictingOptions, "missing", "the analyses give %q different missing codes; "+
					"give the same ones in %s for each that uses it, or run them apart", name, fault.Option("missing"))
			}
		}
	}
	return nil
}

// absentCodes returns those that no row has. It reads chunks only until it has met them all.
func absentCodes(table *arrowio.Table, name string, codes []string) ([]string, error) {
	absent := slices.Clone(codes)
	for i := 0; i < table.Chunks() && len(absent) > 0; i++ {
		chunk, err := table.Chunk(i)
		if err != nil {
			return nil, err
		}
		column, err := chunk.Column(name)
		if err != nil {
			return nil, err
		}
		before := countMissing(column)
		absent = slices.DeleteFunc(absent, func(code string) bool {
			return countMissing(column.WithMissingCodes([]string{code})) > before
		})
	}
	return absent, nil
}

func countMissing(column *arrowio.Column) (count int) {
	for _, value := range column.Values() {
		if math.IsNaN(value) {
			count++
		}
	}
	return count
}
