package exchange

import (
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
)

// findFilled flags the cells that differ between the imputations, or from the original.
func (im *importer) findFilled() error {
	for _, name := range im.all.Names() {
		if variable, isFlag := release.FlaggedBy(name); isFlag && im.all.Has(variable) {
			continue
		}
		column, err := im.all.Column(name)
		if err != nil {
			return err
		}
		if column.HoldsMissingCodes() && im.original != nil {
			im.keepReasons(column)
		} else if column.Type() != arrowio.Other {
			if err := im.flag(column); err != nil {
				return err
			}
		}
	}
	if len(im.manifest.Variables) == 0 {
		im.warn("nothing-imputed", "", "the imputations are all alike, so they add nothing to a standard error; check that these are the imputed files")
	}
	return nil
}

func (im *importer) flag(column *arrowio.Column) error {
	name, values := column.Name(), column.Values()
	flags, err := im.givenFlags(name)
	if err != nil {
		return err
	}
	v, changed := release.Variable{Name: name, Family: "imported"}, 0
	for place, first := range im.blocks[0] {
		was := values[first]
		if im.original != nil {
			was = values[im.original[place]]
		}
		if slices.ContainsFunc(im.blocks, func(block []int32) bool {
			value := values[block[place]]
			return value != was && (!math.IsNaN(value) || !math.IsNaN(was))
		}) {
			flags[place] = 1
			if im.original != nil && !math.IsNaN(was) {
				changed++
			}
		}
		if flags[place] == 1 {
			v.Imputed++
		} else if !math.IsNaN(was) {
			v.Observed++
		}
	}
	if v.Imputed == 0 {
		return nil
	}
	if changed > 0 && !im.traits.Synthetic && !im.traits.Validated {
		im.warn("observed-changed", name, "%q differs from the original in %d row(s) that observe it; if values were replaced on purpose, import them with --kind partial", name, changed)
	}
	im.manifest.Variables = append(im.manifest.Variables, v)
	if !im.traits.NewUnits {
		im.extra = append(im.extra, arrowio.Booleans(release.FlagColumn(name), flags))
	}
	return nil
}

// givenFlags returns the file's own flags, which know of cells that came out alike every time.
func (im *importer) givenFlags(variable string) ([]float64, error) {
	flags, name := make([]float64, len(im.blocks[0])), release.FlagColumn(variable)
	if !im.all.Has(name) {
		return flags, nil
	}
	given, err := im.all.Column(name)
	if err != nil {
		return nil, err
	}
	if given.Type() == arrowio.Other || given.Type() == arrowio.Category || slices.ContainsFunc(given.Values(), func(flag float64) bool { return flag != 0 && flag != 1 }) {
		return nil, fault.New(fault.InvalidData, "",
			"%s: the release needs to add a column %q, and there is one already that is not true or false; rename it",
			im.all.Source(), name)
	}
	for _, block := range im.blocks {
		for place, row := range block {
			flags[place] = max(flags[place], given.Values()[row])
		}
	}
	return flags, nil
}
