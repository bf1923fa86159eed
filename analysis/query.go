package analysis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/variance"
)

// query is a parsed Request.
type query struct {
	estimands     []*estimator.Estimand
	by            []string
	where         *formula.Expr // nil for every row
	level         float64
	tests         []string
	method        TestMethod
	robust        bool
	designEffects bool
	covariances   bool
	interval      IntervalMethod
	standardFile  string
	standard      *estimator.Standard // nil until it is read
}

func parseRequests(requests []Request) (queries []*query, err error) {
	if len(requests) == 0 {
		return nil, fault.New(fault.MissingOption, "estimands",
			"there is nothing to estimate; give an estimand such as mean(y)")
	}
	queries = make([]*query, len(requests))
	for i, request := range requests {
		if queries[i], err = parseRequest(request); err != nil {
			return nil, err
		}
	}
	return queries, nil
}

func parseRequest(request Request) (*query, error) {
	q, err := parseSettings(request)
	if err != nil {
		return nil, err
	}
	if len(request.Estimands) == 0 {
		return nil, fault.New(fault.MissingOption, "estimands", "an analysis has no estimands; give one such as mean(y)")
	}
	for _, text := range request.Estimands {
		e, err := estimator.Parse(text)
		if err != nil {
			return nil, err
		}
		q.estimands = append(q.estimands, e)
	}
	return q, q.checkInterval()
}

// parseSettings reads all of a request but its estimands.
func parseSettings(request Request) (q *query, err error) {
	q = &query{
		by:            request.By,
		level:         cmp.Or(request.Level, 0.95),
		tests:         request.Tests,
		method:        cmp.Or(request.TestMethod, D1),
		robust:        request.Robust,
		designEffects: request.DesignEffects,
		covariances:   request.Covariances,
		interval:      request.Interval,
		standardFile:  request.Standardize,
	}
	if !slices.Contains(TestMethods(), q.method) {
		return nil, fault.New(fault.InvalidOption, "test_method", "unknown test method %q; %s",
			q.method, suggest.Hint(q.method, TestMethods()))
	}
	if len(q.tests) == 0 {
		q.method = D1
	}
	if !(q.level > 0 && q.level < 1) {
		return nil, fault.New(fault.InvalidOption, "level", "the level must be between 0 and 1, such as 0.95, not %v", q.level)
	}
	for i, name := range q.by {
		if slices.Contains(q.by[:i], name) {
			return nil, fault.New(fault.InvalidOption, "by", "the domains name %q twice; keep one", name)
		}
	}
	if strings.TrimSpace(request.Where) != "" {
		q.where, err = formula.Parse(request.Where)
	}
	return q, err
}

func requireColumns(table *arrowio.Table, queries []*query) error {
	for _, q := range queries {
		for _, e := range q.estimands {
			if err := frame.Require(table, e.Expr); err != nil {
				return err
			}
		}
		if q.where != nil {
			if err := frame.Require(table, q.where); err != nil {
				return err
			}
		}
		if err := table.Require(q.by...); err != nil {
			return err
		}
	}
	return nil
}

// expandFormulas takes "." as every column but the outcome, the domains, the design and the flags.
func (q *query) expandFormulas(table *arrowio.Table, design survey.Spec) error {
	candidates := func() []string {
		return slices.DeleteFunc(table.Names(), func(name string) bool {
			variable, isFlag := release.FlaggedBy(name)
			return isFlag && table.Has(variable) || design.Describes(name) || slices.Contains(q.by, name)
		})
	}
	for _, e := range q.estimands {
		if err := e.ExpandDot(candidates); err != nil {
			return err
		}
	}
	return nil
}

func (q *query) domainColumns() []string {
	if q.where == nil {
		return q.by
	}
	return slices.Concat(q.by, q.where.Columns())
}

func (q *query) columns() []string {
	columns := slices.Clone(q.domainColumns())
	for _, variable := range q.standardVariables() {
		columns = append(columns, variable.Columns()...)
	}
	for _, e := range q.estimands {
		columns = append(columns, e.Columns()...)
	}
	return columns
}

func (q *query) domainsIn(table *arrowio.Table) (*estimator.Domains, error) {
	return estimator.NewDomains(table, q.by, q.where)
}

func (q *query) domainOf(key estimator.Key) Domain {
	var groups Domain
	for i, level := range key {
		groups = append(groups, Group{q.by[i], level.Label})
	}
	return groups
}

func (q *query) varianceRequest() variance.Request {
	return variance.Request{Robust: q.robust, Joint: q.covariances || len(q.tests) > 0}
}

// whereText is empty if the query has no condition.
func (q *query) whereText() string {
	if q.where == nil {
		return ""
	}
	return q.where.String()
}
