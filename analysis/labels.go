package analysis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/estimator"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// addLabels gives a result what the file says of the columns that it used.
func (r *Result) addLabels(table *arrowio.Table, p *plan) {
	for _, name := range p.columns {
		labels := frame.LabelsOf(table, name)
		if labels.Variable != "" {
			r.VariableLabels = withKey(r.VariableLabels, name, labels.Variable)
		}
		if len(labels.Values) > 0 {
			r.ValueLabels = withKey(r.ValueLabels, name, labels.Values)
		}
	}
	if r.VariableLabels == nil && r.ValueLabels == nil {
		return
	}
	stems := map[string][]termStem{}
	estimands := map[string]*estimator.Estimand{}
	for _, q := range p.queries {
		for _, e := range q.estimands {
			stems[e.Text] = stemsOf(e)
			estimands[e.Text] = e
		}
	}
	for i := range r.Estimates {
		e := &r.Estimates[i]
		e.TermLabel = r.termLabel(e.Term, stems[e.Estimand])
		if e.Cell != nil {
			r.labelCell(e, estimands[e.Estimand].Statistics[0])
		}
	}
}

func withKey[Value string | map[string]string](m map[string]Value, key string, value Value) map[string]Value {
	if m == nil {
		m = map[string]Value{}
	}
	m[key] = value
	return m
}

// termStem is how a variable is written in the names of terms, where any level follows it.
type termStem struct {
	text   string
	column string // empty if it is computed, so that the column's labels do not apply
}

// stemsOf puts the longest first, so that the column x1 is not taken for level 1 of x.
func stemsOf(e *estimator.Estimand) (stems []termStem) {
	for _, st := range e.Statistics {
		variables := slices.Concat(st.Args, st.Predictors.Used())
		if st.Regression && len(st.Args) > 0 {
			variables = st.Predictors.Used()
		}
		for _, v := range variables {
			inner := v.Bare()
			if inner.Is(formula.Call, "factor") && len(inner.Args) > 0 {
				inner = inner.Args[0].Bare()
			}
			column := ""
			if inner.Kind == formula.Column {
				column = inner.Word
			}
			stems = append(stems, termStem{v.String(), column}, termStem{estimator.TermOf(v), column})
		}
	}
	slices.SortStableFunc(stems, func(a, b termStem) int { return len(b.text) - len(a.text) })
	return stems
}

// termLabel turns factor(sex)2:age into "sex: Female × Age in years". It is empty if no part has a label.
func (r *Result) termLabel(term string, stems []termStem) string {
	parts := splitTerm(term, stems)
	labelled := false
	for i, part := range parts {
		at := slices.IndexFunc(stems, func(stem termStem) bool { return strings.HasPrefix(part, stem.text) })
		if at < 0 || stems[at].column == "" {
			continue
		}
		column := stems[at].column
		name := frame.ShortName(column, r.VariableLabels[column])
		level := strings.TrimPrefix(part, stems[at].text)
		levelLabel := r.ValueLabels[column][level]
		labelled = labelled || name != column || levelLabel != ""
		parts[i] = name
		if level != "" {
			parts[i] += ": " + cmp.Or(levelLabel, level)
		}
	}
	if !labelled {
		return ""
	}
	return strings.Join(parts, " × ")
}

// splitTerm cuts an interaction only where a variable follows the colon, since a level can have one too.
func splitTerm(term string, stems []termStem) (parts []string) {
	start := 0
	for i, r := range term {
		follows := func(stem termStem) bool { return strings.HasPrefix(term[i+1:], stem.text) }
		if r == ':' && slices.ContainsFunc(stems, follows) {
			parts = append(parts, term[start:i])
			start = i + 1
		}
	}
	return append(parts, term[start:])
}

// labelsOf returns the label of each of a domain's values that has one, by column.
func (r *Result) labelsOf(domain Domain) (labels map[string]string) {
	for _, group := range domain {
		if label := r.ValueLabels[group.Column][group.Value]; label != "" {
			labels = withKey(labels, group.Column, label)
		}
	}
	return labels
}
