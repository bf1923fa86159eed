package target

import (
	"slices"
	"strconv"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

// addClusterTerms gives a shared variable's default model the size of its cluster, and the cluster's
// mean of each candidate that varies within it.
func (s *Set) addClusterTerms(t *Target, candidates []string) error {
	for _, name := range candidates {
		varies, err := s.varies(formula.Name(name), t.Sharing.Level)
		if err != nil {
			return err
		}
		if !varies {
			continue
		}
		t.Sharing.varying = append(t.Sharing.varying, name)
		parts, err := s.averageable(formula.Name(name), mostSharesOfCluster)
		if err != nil {
			return err
		}
		for _, part := range parts {
			if err := s.offer(t, name, frame.ClusterMean(part, t.Sharing.Columns)); err != nil {
				return err
			}
		}
	}
	var columns []*formula.Expr
	for _, name := range t.Sharing.Columns {
		columns = append(columns, formula.Name(name))
	}
	return s.offer(t, "", call(clusterSize, columns...))
}

// mostSharesOfCluster is the most categories whose shares a default model takes.
const mostSharesOfCluster = 50

// varies reports whether a variable differs, or may come to differ, between the rows of a cluster.
func (s *Set) varies(e *formula.Expr, level Level) (bool, error) {
	for _, name := range e.Columns() {
		if s.working[name] != nil {
			continue
		}
		other := s.byName[name]
		if other != nil && other.Sharing != nil && level.Within(other.Sharing.Level) {
			continue
		}
		column, err := s.Table.Column(name)
		if err != nil {
			return false, err
		}
		if other != nil && other.Uncertain() || level.Varies(column.Values()) {
			return true, nil
		}
	}
	return false, nil
}

// averageable returns a variable as things that have a mean: itself, or the indicators of its categories
// after the first. It returns none for more categories than the most given.
func (s *Set) averageable(e *formula.Expr, most int) ([]*formula.Expr, error) {
	isFactor := e.Is(formula.Column, s.Roles.Categorical...)
	if e.Is(formula.Call, "factor") && len(e.Args) == 1 {
		e, isFactor = e.Args[0], true
	}
	v, err := frame.Eval(s.Table, e)
	if err != nil || v.Kind == frame.Conditions || v.Kind == frame.Numbers && !isFactor {
		return []*formula.Expr{e}, err
	}
	values := frame.FactorOf(v.Values).Values
	if len(values) == 0 || len(values) > most {
		return nil, nil
	}
	var indicators []*formula.Expr
	for _, value := range values[1:] {
		literal := &formula.Expr{Kind: formula.Number, Value: value, Word: strconv.FormatFloat(value, 'g', -1, 64)}
		if v.Kind == frame.Categories {
			literal = &formula.Expr{Kind: formula.Text, Word: v.Label(value)}
		}
		indicators = append(indicators, &formula.Expr{Kind: formula.Binary, Word: "==", Args: []*formula.Expr{e, literal}})
	}
	return indicators, nil
}

// atClusterLevel rewrites the right side of a shared variable's model, with the cluster's mean in place
// of each variable that varies within it. Any one row's value would make the model depend on their order.
func (s *Set) atClusterLevel(e *formula.Expr, level Level) (*formula.Expr, error) {
	if e.Kind != formula.Column && e.Kind != formula.Call {
		return rewriteArgs(e, func(arg *formula.Expr) (*formula.Expr, error) { return s.atClusterLevel(arg, level) })
	}
	e, err := s.withWorkingColumns(e, clusterMean, clusterSize)
	if err != nil {
		return nil, err
	}
	if varies, err := s.varies(e, level); err != nil || !varies {
		return e, err
	}
	parts, err := s.averageable(e, s.Table.Rows())
	if err != nil {
		return nil, err
	}
	for i, part := range parts {
		if parts[i], err = s.workingColumn(frame.ClusterMean(part, level.Columns)); err != nil {
			return nil, err
		}
	}
	if len(parts) == 1 {
		return parts[0], nil
	}
	return &formula.Expr{Kind: formula.Paren, Args: []*formula.Expr{formula.Sum(parts)}}, nil
}

// clusterSummary returns the computation of cluster_mean(x, g...) or cluster_size(g...).
func (s *Set) clusterSummary(term *formula.Expr) (w working, err error) {
	columns := term.Args
	if term.Word == clusterMean && len(columns) > 0 {
		w.input, columns = columns[0], columns[1:]
	}
	if len(columns) == 0 || slices.ContainsFunc(columns, func(e *formula.Expr) bool { return e.Kind != formula.Column }) {
		return w, term.Errorf("this needs the columns of the clusters, as in %s(x, hh) or %s(hh)", clusterMean, clusterSize)
	}
	level, err := s.levelNamed(Reads(columns...))
	if err != nil {
		return w, err
	}
	w.compute = level.Means
	if w.input == nil {
		w.compute = func([]float64) []float64 { return level.sizes() }
	}
	return w, nil
}

// levelNamed prefers the clusters of a shared variable, which are already numbered.
func (s *Set) levelNamed(columns []string) (Level, error) {
	for _, t := range s.All {
		if t.Sharing != nil && slices.Equal(t.Sharing.Columns, columns) {
			return t.Sharing.Level, nil
		}
	}
	level, err := s.LevelOf(columns)
	if err != nil {
		return level, err
	}
	return s.apart(level), nil
}

// sizes gives each row the number of rows in its cluster.
func (l Level) sizes() []float64 {
	counts := make([]float64, len(l.Values))
	for _, cluster := range l.Codes {
		counts[cluster]++
	}
	return frame.Gather(counts, l.Codes)
}
