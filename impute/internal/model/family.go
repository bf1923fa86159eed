package model

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/internal/target"
	"github.com/mi/mi/impute/internal/warn"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/sampler"
	"github.com/mi/mi/internal/support"
)

// NoTransform is how a plan asks for none, where a family's default is to have one.
const NoTransform = "none"

// ChooseFamily sets Spec and Distinct. It checks the family that was asked for, or picks one.
func (m *Model) ChooseFamily(roles target.Roles, policy Policy, notes *warn.List) error {
	if !slices.Contains(roles.Categorical, m.Name) {
		if err := frame.VectorOf(m.Column).StrayWord(formula.Name(m.Name)); err != nil {
			return err
		}
	}
	request := m.Request
	m.Spec = sampler.Spec{
		Family:      request.Family,
		Donors:      request.Donors,
		Delta:       request.Delta,
		Smooth:      request.Smooth,
		Categorical: roles.IsCategorical(m.Column),
		Whole:       m.Column.Type() == arrowio.Integer,
		AtFitted:    policy.Kind.AtFitted || policy.Resampled,
		Maximum:     policy.Kind.AtFitted,
	}
	enough := 3 // to tell a constant or a binary variable from the rest
	if m.Spec.Categorical || request.Family.Traits().Classes || policy.Synthetic {
		enough = sampler.MostClasses + 1
	}
	m.Distinct = Distinct(m.Column.Values(), m.Observed, enough)
	if m.Spec.Family == "" {
		m.Spec.Family = m.defaultFamily(policy, roles.Linear)
	}
	m.Spec.Transform = m.transform()
	if err := m.suitAnalyses(policy.Joint); err != nil {
		return err
	}
	if m.Spec.Family.Traits().Shaped {
		m.Spec.Smooth = m.Spec.Smooth || policy.confidential()
		m.setScale(m.pilotScale())
	}
	if err := m.checkFamily(policy.Kind); err != nil {
		return err
	}
	if m.Spec.Family.Traits().Donates && policy.confidential() && !m.Spec.Categorical && !m.Spec.Smooth && len(m.Distinct) > 2 {
		notes.Add("reused-values", m.Name,
			"the %s family gives %q real respondents' values, so a rare one can be recognised; use cart with --smooth, or a parametric family",
			m.Spec.Family, m.Name)
	}
	return nil
}

// defaultFamily is the one that the variable's other settings imply, or else one that suits its column.
func (m *Model) defaultFamily(policy Policy, linear bool) sampler.Family {
	const mostCodes = 12 // distinct whole numbers that synthesis takes as ordered classes
	switch request := m.Request; {
	case request.Transform != "" || request.Variance != "":
		return sampler.Normal
	case request.Donors > 0:
		return sampler.PMM
	case policy.DefaultFamily != "" || request.Smooth:
		return sampler.CART
	}
	choose := sampler.Default
	if linear || m.Written != nil {
		choose = sampler.Linear
	}
	family := choose(m.Column, len(m.Distinct), m.Spec.Categorical, policy.Kind.NeedsLikelihood())
	if !family.Traits().Donates || m.Spec.Categorical || !policy.confidential() {
		return family
	}
	// Matching would put observed values in a release that is meant to hold none.
	if policy.Synthetic && len(m.Distinct) <= mostCodes {
		return sampler.Ordinal
	}
	return sampler.Normal
}

// transform is the one that was asked for, except that a hurdle takes positive amounts on the log scale.
func (m *Model) transform() sampler.Transform {
	transform := sampler.Transform(m.Request.Transform)
	isNegative := func(row int32) bool { return m.Column.Values()[row] < 0 }
	if m.Spec.Family.Traits().Hurdle && !slices.ContainsFunc(m.Observed, isNegative) {
		transform = cmp.Or(transform, sampler.Log)
	}
	if transform == NoTransform {
		return sampler.NoTransform
	}
	return transform
}

// Distinct returns, in order, the first distinct values in some rows, until there are enough.
func Distinct(values []float64, rows []int32, enough int) []float64 {
	var distinct []float64
	for _, row := range rows {
		value := values[row]
		// Arithmetic for a binary variable, on which a search would mispredict every other branch.
		if len(distinct) == 2 && min(math.Abs(value-distinct[0]), math.Abs(value-distinct[1])) == 0 {
			continue
		}
		if at, found := slices.BinarySearch(distinct, value); !found {
			distinct = slices.Insert(distinct, at, value)
			if len(distinct) == enough {
				break
			}
		}
	}
	return distinct
}

// checkFamily refuses a family that cannot model the column, or that the kind's rule cannot use.
func (m *Model) checkFamily(of kind.Traits) error {
	spec, family, classes := m.Spec, m.Spec.Family.Traits(), len(m.Distinct)
	unordered := m.Column.Type() == arrowio.Category && !m.Column.Ordered() && classes > 2
	refuse := func(option fault.Option, format string, args ...any) error {
		return fault.New(fault.Unsupported, option, "%q "+format, append([]any{m.Name}, args...)...)
	}
	switch {
	case of.NeedsLikelihood() && !family.Score:
		scored := sampler.Families(func(t sampler.Traits) bool { return t.Score })
		return refuse("family", "has the %s family, but a %s release needs the score function of %s; choose one, or use %s",
			spec.Family, of.Name, suggest.Alternatives(scored), fault.Set("kind", release.Multiple))
	case spec.Smooth && (!family.TakesSmooth || spec.Categorical):
		return refuse("smooth", "is to be smoothed, which is only for numbers under the cart or flexible family")
	case spec.Categorical && !family.TakesCategories():
		return refuse("family", "is categories, which the %s family cannot impute; use logistic, multinomial, ordinal or cart", spec.Family)
	case family.MostClasses == 2 && classes > 2:
		return refuse("family", "has more than the two distinct values that the %s family needs; use multinomial, ordinal or pmm", spec.Family)
	case family.Classes && classes > family.MostClasses:
		return refuse("family", "has more than the %d classes that the %s family can take; use cart or pmm", family.MostClasses, spec.Family)
	case unordered && family.NeedsOrder:
		return refuse("levels", "has categories in no declared order, which the %s family needs; "+
			"list them in order under levels in a job file, or use multinomial", spec.Family)
	case spec.Delta != 0 && (family.EquationPerClass && classes > 2 || family.Donates && spec.Categorical):
		return refuse("delta", "has a delta, but its categories have no scale to shift along; use logistic or ordinal")
	case spec.Delta != math.Trunc(spec.Delta) && (family.Donates || family.Shaped) && spec.Whole:
		return refuse("delta", "holds whole numbers, so rounding would undo a fractional delta; use a whole delta, or the normal family")
	}
	return nil
}

// setScale also forgets the scores on the last one.
func (m *Model) setScale(scale support.Scale) {
	if m.memos != nil && scale == m.Spec.Scale {
		return
	}
	m.Spec.Scale = scale
	m.memos = map[string]*sampler.Memo{}
	for _, g := range m.Groups {
		m.memos[g.Label] = new(sampler.Memo)
	}
}

// pilotScale serves until one is chosen. The plain one keeps sums exact, but a long tail would swamp it.
func (m *Model) pilotScale() support.Scale {
	const enoughRows, mostSkew = 1000, 2
	if math.Abs(stat.Skew(frame.Gather(m.Column.Values(), frame.Thinned(m.Observed, enoughRows)), nil)) > mostSkew {
		return support.Ranks
	}
	return support.Plain
}
