package model

import "github.com/mi/mi/fault"

// mostPairs bounds the default models times the columns. Each such model weighs every column,
// so the work grows as the square of the width of a table that is incomplete throughout.
const mostPairs = 50_000_000

func checkWidth(models []*Model, columns int) error {
	defaults := 0
	for _, m := range models {
		if m.Modelled() && m.Written == nil && len(m.Distinct) != 1 {
			defaults++
		}
	}
	if defaults*columns <= mostPairs {
		return nil
	}
	return fault.New(fault.Unsupported, "exclude",
		"choosing predictors for %d variables among %d columns is past the limit of %d million pairs; "+
			"name the variables to impute, write their models, or leave columns out with %s",
		defaults, columns, mostPairs/1_000_000, fault.Option("exclude"))
}
