package analysis

import (
	"context"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/combine"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/stream"
)

// analyze is the order of work: plan, answer each estimand on each table, and pool the answers. It also
// returns the columns that were used.
func analyze(ctx context.Context, src tables, options *Options, requests []Request) (*Result, []string, error) {
	queries, err := parseRequests(requests)
	if err != nil {
		return nil, nil, err
	}
	if options.Design, err = options.Design.LoadTotals(ctx); err != nil {
		return nil, nil, err
	}
	first, err := src.open(ctx, 1)
	if err != nil {
		return nil, nil, err
	}
	defer first.Close()

	if err := readStandards(ctx, queries, first); err != nil {
		return nil, nil, err
	}
	m := src.manifest
	var unfit warnings
	m.Design, unfit = withoutUnfitReplicates(ctx, first, m.Design, options.Design)
	p, err := newPlan(queries, first, m, options)
	if err != nil {
		return nil, nil, err
	}
	codes, err := declaredCodes(first, requests)
	if err != nil {
		return nil, nil, err
	}
	codeWarnings, err := checkCodes(first, codes, requests, p, m)
	if err != nil {
		return nil, nil, err
	}
	first = codes.Apply(first)
	found, err := answerTables(ctx, src.without(codes), first, p, options)
	if err != nil {
		return nil, nil, err
	}

	result := &Result{Rule: p.rule, Kind: m.Kind, M: m.M, R: m.R, Design: p.design}
	result.Design.ReplicateCount = found.replicates
	result.addWarnings(unfit)
	result.addWarnings(codeWarnings)
	result.addWarnings(found.codes.warnings(queries, codes))
	result.addWarnings(ruleWarnings(m, p.rule))
	result.addWarnings(originWarnings(m, first, p))
	result.addWarnings(unclusteredWarnings(p.means, p.design))
	result.addWarnings(found.warnings)
	in := poolingBasis{scheme: schemeOf(m, p.rule), manifest: m, design: p.design, designDF: found.designDF}
	if err := poolAll(ctx, result, queries, found, in); err != nil {
		return nil, nil, err
	}
	result.addLabels(first, p)
	result.Splines = splinesOf(queries)
	result.addWarnings(breakWarnings(first, queries))
	result.addWarnings(dateWarnings(first, p, result.Estimates))
	result.addWarnings(adviceOnM(result.Rule, withoutFixed(result.Estimates, p.design)))
	return result, p.columns, nil
}

// findings is the answers from every table. Only those are kept, so memory does not grow with m
// unless the tables must be stacked.
type findings struct {
	answers  [][]answer // by table, and estimand in the order of the queries
	designDF int
	stacked  stackedFitter // nil unless a test needs it
	codes    *codeSearch
	warnings warnings

	replicates int // of the design
}

func answerTables(ctx context.Context, src tables, first *arrowio.Table, p *plan, options *Options) (findings, error) {
	err := checkStreamable(p, src.manifest)
	switch {
	case options.Stream && err != nil:
		return findings{}, err
	case p.means.NeedWholeTable(): // Even on request, since a default model may be the cause.
	case options.Stream || err == nil && stream.Worthwhile(first):
		return answerStreamed(ctx, src, first, p, options)
	}
	found, err := answerHeld(ctx, src, first, p, options)
	if err == nil {
		found.codes = newCodeSearch(first, p.columns)
		found.codes.add(first)
	}
	return found, err
}

func schemeOf(m *release.Manifest, rule combine.Rule) combine.Scheme {
	if !rule.Pools() {
		rule = combine.RuleComplete // Each answer has its whole variance already.
	}
	return combine.Scheme{Rule: rule, R: m.R, SizeRatio: m.SizeRatio}
}

// coded gives a code to an error that leaves the package without one.
func coded(err error) error { return fault.Default(fault.InvalidData, err) }
