package impute

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/sampler"
)

// chooseFamilies checks each family that was asked for, and picks the rest. It
// reports every variable that has none, not just the first.
func (j *job) chooseFamilies(context.Context) error {
	var problems []error
	for _, t := range j.targets {
		if t.derive == nil {
			t.record.Family = "none"
		}
		if !t.modelled() {
			continue
		}
		if err := j.chooseFamily(t); err != nil {
			problems = append(problems, j.errorf("%w", err))
		}
	}
	return errors.Join(problems...)
}

func (j *job) isCategorical(column *arrowio.Column) bool {
	return column.Type() == arrowio.Category || column.Type() == arrowio.Boolean || slices.Contains(j.plan.Categorical, column.Name())
}

// mostClasses is the most distinct values that a family of classes can model.
const mostClasses = 500

// mostCodes is the most distinct whole numbers that synthesis takes as ordered classes.
const mostCodes = 12

func (j *job) chooseFamily(t *target) error {
	if !slices.Contains(j.plan.Categorical, t.Name) {
		if err := frame.VectorOf(t.column).StrayWord(formula.Name(t.Name)); err != nil {
			return err
		}
	}
	spec := &t.spec
	*spec = sampler.Spec{Family: sampler.Family(t.Family), Donors: t.Donors, Delta: t.Delta, Categorical: j.isCategorical(t.column), Whole: t.column.Type() == arrowio.Integer}
	spec.Maximum = j.plan.kind() == release.Plugin
	spec.AtFitted, spec.Smooth = spec.Maximum || j.population != nil, t.Smooth
	t.findDistinct(spec.Categorical || spec.Family.HasClasses() || j.synthetic)
	switch {
	case spec.Family != "":
	case t.Transform != "" || t.Variance != "":
		spec.Family = sampler.Normal
	case t.Donors > 0:
		spec.Family = sampler.PMM
	case j.plan.DefaultFamily != "" || t.Smooth:
		spec.Family = sampler.CART
	default:
		spec.Family = sampler.Default(t.column, len(t.distinct), spec.Categorical, j.plan.needsLikelihood())
		// Matching would put observed values in a release that is meant to hold none.
		if hidden := j.synthetic || j.plan.Withhold; hidden && spec.Family == sampler.PMM {
			if spec.Family = sampler.Normal; j.synthetic && len(t.distinct) <= mostCodes {
				spec.Family = sampler.Ordinal
			}
		}
	}
	transform := t.Transform
	if spec.Family == sampler.TwoPart && !slices.ContainsFunc(t.observed, func(row int32) bool { return t.column.Values()[row] < 0 }) {
		transform = cmp.Or(transform, TransformLog)
	}
	if transform != TransformNone {
		spec.Transform = sampler.Transform(transform)
	}
	if t.record.Family = string(spec.Family); len(t.distinct) == 1 {
		t.record.Family = "constant"
	}
	if err := j.checkFamily(t); err != nil {
		return fmt.Errorf("%q %w", t.Name, err)
	}
	if donated := spec.Family == sampler.PMM || spec.Family == sampler.CART; donated && (j.synthetic || j.plan.Withhold) && !spec.Categorical && !spec.Smooth && len(t.distinct) > 2 {
		j.warnings.add("reused-values", t.Name, "the %s family gives %q real respondents' values, so a rare one can be recognised; use cart with --smooth, or a parametric family", spec.Family, t.Name)
	}
	return nil
}

func (t *target) findDistinct(all bool) {
	enough := 3
	if all {
		enough = mostClasses + 1
	}
	values := t.column.Values()
	for _, row := range t.observed {
		value := values[row]
		if len(t.distinct) == 2 && min(math.Abs(value-t.distinct[0]), math.Abs(value-t.distinct[1])) == 0 {
			continue // A search would mispredict every other row.
		}
		if at, found := slices.BinarySearch(t.distinct, value); !found {
			if t.distinct = slices.Insert(t.distinct, at, value); len(t.distinct) == enough {
				return
			}
		}
	}
}

func (j *job) checkFamily(t *target) error {
	spec, classes := t.spec, len(t.distinct)
	family, donated := spec.Family, spec.Family == sampler.PMM || spec.Family == sampler.CART
	unordered := t.column.Type() == arrowio.Category && !t.column.Ordered() && classes > 2
	switch {
	case j.plan.needsLikelihood() && !slices.Contains([]Family{Normal, Logistic, Poisson, Multinomial}, Family(family)):
		return fmt.Errorf("has the %s family, but a %s release needs the score function of normal, logistic, poisson or multinomial; choose one, or use --kind multiple", family, j.plan.kind())
	case spec.Smooth && (family != sampler.CART || spec.Categorical):
		return errors.New("is to be smoothed, which is only for numbers under the cart family")
	case spec.Categorical && !family.HasClasses() && !donated:
		return fmt.Errorf("is categories, which the %s family cannot impute; use logistic, multinomial, ordinal or cart", family)
	case family == sampler.Logistic && classes > 2:
		return errors.New("has more than the two distinct values that the logistic family needs; use multinomial, ordinal or pmm")
	case family.HasClasses() && classes > mostClasses:
		return fmt.Errorf("has more than the %d classes that the %s family can take; use cart or pmm", mostClasses, family)
	case unordered && (family == sampler.Ordinal || family == sampler.PMM):
		return fmt.Errorf("has categories in no declared order, which the %s family needs; list them in order under levels in a job file, or use multinomial", family)
	case spec.Delta != 0 && (family == sampler.Multinomial && classes > 2 || donated && spec.Categorical):
		return errors.New("has a delta, but its categories have no scale to shift along; use logistic or ordinal")
	case spec.Delta != math.Trunc(spec.Delta) && donated && spec.Whole:
		return errors.New("holds whole numbers, so rounding would undo a fractional delta; use a whole delta, or the normal family")
	}
	return nil
}
