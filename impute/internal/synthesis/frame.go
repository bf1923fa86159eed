package synthesis

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/internal/frame"
)

// checkFrame refuses a sampling frame that cannot supply these columns for samples of this size.
func checkFrame(population *arrowio.Table, columns []string, size int) error {
	switch {
	case len(columns) == 0:
		return frameError("%s shares no usable column with the sample, so it says nothing about it; give the columns the same names",
			population.Source())
	case population.Rows() < size:
		return fault.New(fault.InvalidOption, "rows", "%s has %d units, too few for samples of %d; lower %s",
			population.Source(), population.Rows(), size, fault.Option("rows"))
	}
	for _, name := range columns {
		column, err := population.Column(name)
		if err != nil {
			return err
		}
		if row := target.FirstMissing(column); row >= 0 {
			return frameError("%s, row %d: %q is missing; a frame must be complete, so fill it in or remove the column",
				population.Source(), row+1, name)
		}
	}
	return nil
}

func frameError(format string, args ...any) error {
	return fault.New(fault.InvalidData, "frame", format, args...)
}

// sampleUnits draws a simple random sample without replacement, by a partial Fisher–Yates shuffle.
func sampleUnits(population, size int, r *rand.Rand) []int32 {
	units := frame.Sequence(0, population)
	for i := range size {
		k := i + r.IntN(population-i)
		units[i], units[k] = units[k], units[i]
	}
	return units[:size]
}

// fromFrame returns some units' values, coded as the sample's column is.
func fromFrame(population *arrowio.Table, like *arrowio.Column, units []int32) ([]float64, error) {
	if !like.IsTime() { // Under the linear defaults, dates in text files are categories.
		population = frame.Undated(population, func(name string) bool { return name == like.Name() })
	}
	column, err := population.Column(like.Name())
	if err != nil {
		return nil, err
	}
	isText := like.Type() == arrowio.Category
	convert := frame.ScaleOf(column).Converter(frame.ScaleOf(like))
	if isText != (column.Type() == arrowio.Category) || column.Type() == arrowio.Other || convert == nil {
		return nil, frameError("%s: %q is not of the type that it has in the sample; convert it", population.Source(), like.Name())
	}
	values := frame.Gather(column.Values(), units)
	for i, value := range values {
		if isText {
			values[i] = float64(slices.Index(like.Levels(), column.Label(value)))
		} else {
			values[i] = convert(value)
		}
		if isText && values[i] < 0 || math.IsInf(value, 0) {
			return nil, frameError("%s, row %d: %q is %s, which the sample has nothing like; recode it",
				population.Source(), units[i]+1, like.Name(), column.Label(value))
		}
	}
	return values, nil
}
