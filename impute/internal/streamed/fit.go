package streamed

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/audit"
	"github.com/mi/mi/impute/internal/model"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/stream"
	"github.com/mi/mi/models"
)

// tally is what one pass tells of a variable.
type tally struct {
	answered, observed, open int
	// examples stand for all the values when its family is chosen: from each chunk three
	// distinct ones, and one that is not a count if any is.
	examples *arrowio.Column
}

func (s source) tally(ctx context.Context, m *model.Model) (tally, error) {
	var t tally
	var examples []float64
	onChunk := func(c stream.Chunk) (*model.Model, error) { return s.onChunk(m, c) }
	err := stream.Each(ctx, s.reader, onChunk, func(own *model.Model) error {
		t.answered += own.Answered
		t.observed += len(own.Observed)
		t.open += len(own.Open)
		values := own.Column.Values()
		examples = append(examples, model.Distinct(values, own.Observed, 3)...)
		if at := slices.IndexFunc(own.Observed, func(row int32) bool { return isNoCount(values[row]) }); at >= 0 {
			examples = append(examples, values[own.Observed[at]])
		}
		t.examples = own.Column.WithValues(examples)
		return nil
	})
	return t, err
}

func isNoCount(value float64) bool { return value < 0 || value != math.Trunc(value) }

// fit chooses a variable's family, and fits it.
func (s source) fit(ctx context.Context, m *model.Model, policy model.Policy, threads int, notes *warn.List) (*variable, error) {
	counts, err := s.tally(ctx, m)
	if err != nil {
		return nil, err
	}
	m.Column = counts.examples
	m.Observed = frame.Sequence(0, counts.examples.Len())
	m.Groups = []target.Group{{}}
	if err := m.ChooseFamily(s.roles, policy, notes); err != nil {
		return nil, target.Within(s.table, err)
	}
	if err := m.CheckOffset(); err != nil {
		return nil, err
	}
	if err := checkStreams(m, counts.open); err != nil {
		return nil, err
	}
	chunks := models.Chunks{
		Count: s.table.Chunks(),
		Rows:  counts.observed,
		Read:  func(i int) (*models.Matrix, []float64, error) { return s.dataOn(ctx, m, i) },
	}
	fit, err := sampler.NewFromChunks(ctx, m.Spec, m.Distinct, chunks, threads)
	if err != nil {
		return nil, fault.Default(fault.CannotFit, target.Within(s.table, fmt.Errorf("the model for %q: %w", m.Name, err)))
	}
	summaries := []sampler.Summary{fit.Summary()}
	audit.Fits(m, summaries, false, notes)

	v := &variable{Model: m, fit: fit, record: m.Record()}
	v.record.Observed, v.record.Imputed = counts.answered, counts.open
	v.record.SetFits(m.Describe(summaries, policy.Kind.NeedsLikelihood()))
	return v, nil
}

func checkStreams(m *model.Model, open int) error {
	switch family := m.Spec.Family.Traits(); {
	case len(m.Distinct) < 2 || open == 0:
		return stream.Cannot("%q is constant, or has nothing missing", m.Name)
	case !family.Streams():
		streaming := sampler.Families(sampler.Traits.Streams)
		return stream.Cannot("%q has the family %s, not %s", m.Name, family.Name, suggest.Alternatives(streaming))
	case family.Counts && slices.ContainsFunc(m.Column.Values(), isNoCount):
		return stream.Cannot("%q has values that are not counts", m.Name)
	}
	return nil
}

// dataOn returns the observed rows of a chunk, with classes as their numbers.
func (s source) dataOn(ctx context.Context, whole *model.Model, chunk int) (*models.Matrix, []float64, error) {
	c, err := s.reader.Chunk(chunk)
	if err != nil {
		return nil, nil, err
	}
	m, err := s.onChunk(whole, c)
	if err != nil {
		return nil, nil, err
	}
	x, err := s.matrixOn(ctx, m, c)
	if err != nil {
		return nil, nil, err
	}
	y := make([]float64, c.Rows())
	hasClasses := m.Spec.Family.Traits().Classes
	for _, row := range m.Observed {
		y[row] = m.Column.Values()[row]
		if hasClasses {
			y[row] = float64(slices.Index(m.Distinct, y[row]))
		}
	}
	x, err = x.Select(m.Observed)
	return x, y, err
}
