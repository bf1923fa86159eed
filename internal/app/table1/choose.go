package table1

import (
	"context"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/kind"
	"github.com/mi/mi/internal/profile"
)

// mostClasses is as many as a variable can have and be chosen unasked, and mostGroups as many as a page could hold.
const mostClasses, mostGroups = 20, 50

// chooser settles which variables to describe, and how, from the first file.
type chooser struct {
	table       *arrowio.Table
	manifest    *release.Manifest
	design      survey.Spec
	categorical []string
	by          []string
}

func (c chooser) variables(ctx context.Context, asked []string, threads int) ([]Variable, []LeftOut, error) {
	if err := c.checkGroups(); err != nil {
		return nil, nil, err
	}
	if len(asked) == 0 {
		return c.sensible(ctx, threads)
	}
	var variables []Variable
	for _, text := range asked {
		v, err := c.parse(text)
		if err != nil {
			return nil, nil, err
		}
		if !slices.ContainsFunc(variables, func(other Variable) bool { return other.estimand() == v.estimand() }) {
			variables = append(variables, v)
		}
	}
	return variables, nil, nil
}

func (c chooser) checkGroups() error {
	for _, name := range c.by {
		column, err := c.table.Column(name)
		if err != nil {
			return err
		}
		// Conditional means are refused by the analysis, with the true reason.
		if profile.Of(column).Distinct > mostGroups && c.filledWithMeans(name) == nil {
			return fault.New(fault.InvalidOption, "by", "%q has more than %d values, which are too many groups for "+
				"one table; choose another column, or use mi analyze", name, mostGroups)
		}
	}
	return nil
}

// parse reads a column's name, mean(name) or prop(name).
func (c chooser) parse(text string) (Variable, error) {
	if e, err := formula.Parse(text); err == nil && !c.table.Has(text) && e.Kind == formula.Call {
		if !e.Is(formula.Call, "mean", "prop") || len(e.Args) != 1 || e.Args[0].Kind != formula.Column {
			return Variable{}, fault.New(fault.InvalidOption, "", "%s is not a column, or mean() or prop() of one; "+
				"use mi analyze for other estimands", text)
		}
		return Variable{Name: e.Args[0].Word, Classes: e.Word == "prop"}, c.table.Require(e.Args[0].Word)
	}
	column, err := c.table.Column(text)
	if err != nil {
		return Variable{}, err
	}
	return Variable{Name: text, Classes: c.hasClasses(profile.Of(column))}, nil
}

func (c chooser) filledWithMeans(name string) *release.Variable {
	return filledWithMeans(c.manifest, name)
}

// filledWithMeans returns the variable if the column holds conditional means, and otherwise nil.
func filledWithMeans(m *release.Manifest, name string) *release.Variable {
	at := slices.IndexFunc(m.Variables, func(v release.Variable) bool { return v.Name == name && v.Imputed > 0 })
	if at < 0 || !kind.Of(m.Kind).Means {
		return nil
	}
	return &m.Variables[at]
}

func (c chooser) hasClasses(column profile.Column) bool {
	if v := c.filledWithMeans(column.Name()); v != nil && column.Type() != arrowio.Category {
		return len(v.Classes) > 0
	}
	return column.Type() == arrowio.Category || column.Type() == arrowio.Boolean ||
		slices.Contains(c.categorical, column.Name()) ||
		column.Distinct == 2 && !column.IsTime() || column.LooksLikeCategories()
}

// sensible chooses every column that describes the respondents.
func (c chooser) sensible(ctx context.Context, threads int) (variables []Variable, leftOut []LeftOut, err error) {
	names := slices.DeleteFunc(c.table.Names(), c.hasRole)
	if err := c.table.Load(ctx, threads, names...); err != nil {
		return nil, nil, err
	}
	described := profile.Description{Rows: c.table.Rows()}
	for _, name := range names {
		column, err := c.table.Column(name)
		if err != nil {
			return nil, nil, err
		}
		described.Columns = append(described.Columns, profile.Described{Column: profile.Of(column)})
	}
	design := described.GuessDesign()
	for _, column := range described.Columns {
		if reason := c.whyLeftOut(column.Column, design); reason != "" {
			leftOut = append(leftOut, LeftOut{column.Name(), reason})
		} else {
			variables = append(variables, Variable{Name: column.Name(), Classes: c.hasClasses(column.Column)})
		}
	}
	if len(variables) == 0 {
		return nil, nil, fault.New(fault.InvalidData, "",
			"%s has no column that looks like a variable to describe; name some", c.table.Source())
	}
	return variables, leftOut, nil
}

// hasRole is true of the groups, the design, and what a release or a reader adds beside a variable.
func (c chooser) hasRole(name string) bool {
	m := c.manifest
	if flagged, isFlag := release.FlaggedBy(name); isFlag && c.table.Has(flagged) {
		return true
	}
	holdsProbability := func(v release.Variable) bool {
		return slices.ContainsFunc(v.Classes, func(class release.Class) bool { return class.Column == name })
	}
	return slices.Contains(c.by, name) || slices.Contains(m.Cluster, name) ||
		c.design.Describes(name) || m.Design.Describes(name) || slices.ContainsFunc(m.Variables, holdsProbability)
}

func (c chooser) whyLeftOut(column profile.Column, design profile.Design) string {
	isGuess := func(g profile.Guess) bool { return g.Column == column.Name() }
	isReplicate := func(r profile.Replicates) bool { return survey.Spec{Replicates: r.Pattern}.Describes(column.Name()) }
	switch unusable := column.Unusable(); {
	case unusable != profile.Usable:
		return string(unusable)
	case slices.ContainsFunc(slices.Concat(design.Weights, design.Strata, design.PSU), isGuess),
		slices.ContainsFunc(design.Replicates, isReplicate):
		return "looks like part of the design"
	case column.IsTime():
		return "dates or times"
	case column.Distinct < 2:
		return "does not vary"
	case c.hasClasses(column) && column.Distinct > mostClasses && c.filledWithMeans(column.Name()) == nil:
		return "too many classes"
	}
	return ""
}
