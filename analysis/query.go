package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/suggest"
)

// query is a parsed Request.
type query struct {
	estimands                          []*estimand
	by                                 []string
	where                              *formula.Expr // nil for every row
	level                              float64
	tests                              []string
	method                             TestMethod
	robust, designEffects, covariances bool
	fixed                              *domains // if they are the same in every table
}

func parseRequests(requests []Request) ([]*query, error) {
	if len(requests) == 0 {
		return nil, errors.New("there is nothing to estimate; give an estimand such as mean(y)")
	}
	queries := make([]*query, len(requests))
	for i, request := range requests {
		var err error
		if queries[i], err = parseRequest(request); err != nil {
			return nil, err
		}
	}
	return queries, nil
}

func parseRequest(request Request) (q *query, err error) {
	q = &query{
		by: request.By, level: cmp.Or(request.Level, 0.95), tests: request.Tests, method: cmp.Or(request.TestMethod, D1),
		robust: request.Robust, designEffects: request.DesignEffects, covariances: request.Covariances,
	}
	if !slices.Contains(TestMethods(), q.method) {
		return nil, fmt.Errorf("unknown test method %q; %s", q.method, suggest.Hint(q.method, TestMethods()))
	}
	if len(q.tests) == 0 {
		q.method = D1
	}
	if !(q.level > 0 && q.level < 1) {
		return nil, fmt.Errorf("the level must be between 0 and 1, such as 0.95, not %v", q.level)
	}
	if len(request.Estimands) == 0 {
		return nil, errors.New("an analysis has no estimands; give one such as mean(y)")
	}
	for i, name := range q.by {
		if slices.Contains(q.by[:i], name) {
			return nil, fmt.Errorf("the domains name %q twice; keep one", name)
		}
	}
	if strings.TrimSpace(request.Where) != "" {
		if q.where, err = formula.Parse(request.Where); err != nil {
			return nil, err
		}
	}
	for _, text := range request.Estimands {
		e, err := parseEstimand(text)
		if err != nil {
			return nil, err
		}
		q.estimands = append(q.estimands, e)
	}
	return q, nil
}

func requireColumns(table *arrowio.Table, queries []*query) error {
	for _, q := range queries {
		for _, e := range q.estimands {
			if err := frame.Require(table, e.expr); err != nil {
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

func (q *query) domainColumns() []string {
	if q.where == nil {
		return q.by
	}
	return slices.Concat(q.by, q.where.Columns())
}

func (q *query) columns() []string {
	columns := slices.Clone(q.domainColumns())
	for _, e := range q.estimands {
		columns = append(columns, e.columns()...)
	}
	return columns
}

// expandFormulas takes "." as every column but the outcome, the domains, the design and the flags.
func (q *query) expandFormulas(table *arrowio.Table, design survey.Spec) (err error) {
	for _, e := range q.estimands {
		st := e.statistics[0]
		if !st.isRegression() {
			continue
		}
		others := slices.DeleteFunc(table.Names(), func(name string) bool {
			variable, isFlag := release.FlaggedBy(name)
			return isFlag && table.Has(variable) || design.Describes(name) || slices.Contains(q.by, name) || slices.Contains(st.args[0].Columns(), name)
		})
		if st.terms, err = formula.Expand(st.predictors.WithDot(others)); err != nil {
			return err
		}
	}
	return nil
}
