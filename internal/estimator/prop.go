package estimator

import (
	"context"

	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
)

var propOf = Descriptor{
	Name: "prop", Usage: "prop(class)", Arguments: 1,
	Scale: Proportion, Classes: EachValue, Means: LinearInMeans, Smooth: true, Streams: true, Standardizes: true,
	bind: func(st *Statistic) (Estimator, error) { return prop{st.Args[0]}, nil },
}

// prop is the mean of each class's indicator. Of a written condition, it is the share where that holds.
type prop struct{ class *formula.Expr }

func (p prop) Linearize(_ context.Context, s *Sample, rows *Rows) (*Linear, error) {
	kind, err := s.kindOf(p.class)
	if err != nil {
		return nil, err
	}
	classes := kind != frame.Conditions || p.class.Bare().Kind == formula.Column
	indicators, err := s.numbersOrClasses(p.class, classes, rows)
	if err != nil {
		return nil, err
	}
	l := means(s, TermOf(p.class), indicators, rows)
	l.Classes = classes
	return l, nil
}
