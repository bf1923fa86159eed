package analysis

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/profile"
)

// codeSearch looks for undeclared missing codes in the rows that the analysis reads anyway.
type codeSearch struct {
	columns []string
	labels  []frame.Labels

	mu    sync.Mutex // Chunks come side by side.
	scans []*profile.CodeScan
}

func newCodeSearch(table *arrowio.Table, columns []string) *codeSearch {
	s := new(codeSearch)
	for _, name := range columns {
		if !slices.Contains(s.columns, name) {
			labels := frame.LabelsOf(table, name)
			s.columns = append(s.columns, name)
			s.labels = append(s.labels, labels)
			s.scans = append(s.scans, profile.NewCodeScan(labels.Values))
		}
	}
	return s
}

// add takes in a table or a chunk. A column that cannot be read is for the estimators to report.
func (s *codeSearch) add(table *arrowio.Table) {
	for i, name := range s.columns {
		if column, err := table.Column(name); err == nil {
			s.mu.Lock()
			s.scans[i].Add(column)
			s.mu.Unlock()
		}
	}
}

func (s *codeSearch) warnings(queries []*query, declared frame.MissingCodes) (w warnings) {
	for i, name := range s.columns {
		codes := slices.DeleteFunc(s.scans[i].Codes(), func(code string) bool { return !codeIsUsed(queries, name, code) })
		if len(codes) == 0 {
			continue
		}
		described := slices.Clone(codes)
		for k, code := range codes {
			if label := s.labels[i].Values[code]; label != "" {
				described[k] = fmt.Sprintf("%s (%s)", code, label)
			}
		}
		w.add("possible-missing-code", "%q has %s, which may stand for no answer but was taken as a real value; "+
			"if so, leave it out with --missing %s", name, strings.Join(described, " and "),
			shellWord(frame.Declaration(name, slices.Concat(declared[name], codes))))
	}
	return w
}

var plainWord = regexp.MustCompile(`^[\w.,=-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// codeIsUsed is false if every statistic that reads a column has a condition that keeps the code's rows out.
func codeIsUsed(queries []*query, name, code string) bool {
	column := arrowio.Categories(name, []float64{0}, []string{code}, false)
	if value, err := strconv.ParseFloat(code, 64); err == nil {
		column = arrowio.Floats(name, []float64{value})
	}
	row, err := arrowio.NewTable(column)
	if err != nil {
		return true
	}
	for _, q := range queries {
		for _, e := range q.estimands {
			for _, st := range e.Statistics {
				reads := slices.Contains(slices.Concat(st.Columns(), q.domainColumns()), name)
				if reads && !rulesOut(q.where, row) && !rulesOut(st.Where, row) {
					return true
				}
			}
		}
	}
	return false
}

// rulesOut reports whether a condition, or a part that is joined to it by &, is false in a row of one column.
func rulesOut(condition *formula.Expr, row *arrowio.Table) bool {
	if condition == nil {
		return false
	}
	if bare := condition.Bare(); bare.Is(formula.Binary, "&", "&&") {
		return rulesOut(bare.Args[0], row) || rulesOut(bare.Args[1], row)
	}
	holds, err := frame.EvalCondition(row, condition)
	return err == nil && holds[0] == 0
}
