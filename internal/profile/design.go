package profile

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/arrowio"
)

// Design lists the columns that may describe the sample design, the likeliest first in each role.
type Design struct {
	Weights, Strata, PSU, SSU []Guess
	Replicates                []Replicates
}

// Guess is a column that may have a role, and why.
type Guess struct {
	Column, Reason string
	rank           int // of the evidence; lower is stronger
}

// A convention is a name or label that a role goes by, and the words that say so.
type convention struct {
	name, label pattern
	reason      string
}

func wholeName(expression string) pattern { return lazy(`(?i)^(` + expression + `)$`) }

func named(expression, reason string) convention {
	return convention{name: wholeName(expression), reason: reason}
}

func labelled(expression string) convention {
	return convention{label: lazy(`(?i)` + expression), reason: "its label says so"}
}

const namedSo = "its name says so"

// In each list the stronger evidence comes first.
var (
	weightConventions = []convention{
		named(`wtmec(\dyr|prp)`, "NHANES's weight for those examined"),
		named(`wtint(\dyr|prp)`, "NHANES's weight for interview items alone"),
		named(`wts[a-z0-9]{1,3}(\dyr?|prp)|wtdr(d1|2d)(pp)?|wtph2yr`, "an NHANES weight for a subsample"),
		named(`wtfa(_(a|c|sa|sc|fam|hh))?|sampweight|perweight`, "an NHIS weight"),
		named(`pwgtp|perwt|asecwt|wtfinl|pwsswgt|pwcmpwgt|marsupwt|wpfinwgt`, "a person weight of the ACS, CPS, SIPP or IPUMS"),
		named(`wgtp|hhwt|asecwth|hwtfinl|hwhhwgt|hsup_wgt`, "a household weight of the ACS, CPS or IPUMS"),
		named(`[hm]?v005`, "the DHS weight, which is in millionths: means are right, but totals need it divided"),
		named(`anweight`, "the ESS analysis weight"),
		named(`pspwght|dweight`, "an ESS weight within a country"),
		named(`w_fstuwt|totwgt|spfwt0`, "the final weight of PISA, TIMSS or PIAAC"),
		named(`x42001`, "the SCF weight"),
		named(`x?_?(llcpwt|finalwt)`, "the final weight, as BRFSS names it"),
		named(`wtss(all|nr|ps|nrps)?|perwt\d\df|[dr]b0[59]0|pb040`, "a weight of the GSS, MEPS or EU-SILC"),
		labelled(`(sampl\w*|survey|final|design|analysis|person\w*|household|interview|exam|stratification) weight|` +
			`(weighting|expansion|raising|grossing) factor`),
		named(`(.*[_. ])?(samp(le|ling)?|svy|survey|fi?na?l|design|base|pers(on)?|hh|house(hold)?|pop|post|ps|p|ind)`+
			`[_. ]?(wt|wgt|wght|weight)s?([_. ].*|\d*)|pw|(.*[_. ])?wgh?t([_. ].*|\d*)`, namedSo),
	}
	//nolint:misspell // Surveys shorten stratum so.
	strataConventions = []convention{
		named(`sdmvstra`, "NHANES's variance strata"),
		named(`pstrat|strat_p`, "NHIS's variance strata"),
		named(`x?_?ststr`, "BRFSS's strata"),
		named(`[hm]?v022`, "the DHS strata for sampling errors"),
		named(`[hm]?v023`, "the DHS strata of the design"),
		named(`(var|v|se|est|pseudo)?_?strat(a|um)?(_?(id|var|no|code))?|(var|ve)str|.*[_. ]strat(a|um)`, namedSo),
		labelled(`\b(strata|stratum|stratification)\b`),
	}
	psuConventions = []convention{
		named(`sdmvpsu`, "NHANES's variance units"),
		named(`ppsu|psu_p`, "NHIS's variance units"),
		named(`[hm]?v021`, "the DHS primary sampling unit"),
		named(`(x?_|var_?|v|pseudo_?)?psu(_?(id|no|code))?|.*[_. ]psu|varunit|verep|secu`, namedSo),
		labelled(`\bpsu\b|primary sampling unit`),
		named(`[hm]?v001`, "the DHS cluster"),
	}
	ssuConventions = []convention{
		named(`ssu(_?(id|no|code))?|.*[_. ]ssu`, namedSo),
		labelled(`\bssu\b|secondary sampling unit`),
	}
	// These names have other meanings too, so they count only beside some other sign of a design.
	vagueWeight = wholeName(`w|.*(wt|weight)s?\d*|(wt|weight)[_. ].*`)
	vaguePSU    = wholeName(`(cluster|clust|ea|block)(_?(id|no|num))?|cntschid|idschool`)

	physical = lazy(`(?i)body|birth|baby|infant|gain|loss|(over|under)_?weight|^bmx|^b_?wg?t|` +
		`(^|[^a-z])(kg|lbs?|oz|pounds|(kilo)?grams)([^a-z]|$)`)
	stature = lazy(`(?i)height|bmi|^(ht|hgt)\d*$`)
)

// GuessDesign goes by names and labels, and keeps a column only if its values suit the role.
func (d *Description) GuessDesign() Design {
	sets := d.numberedSets()
	design := Design{
		Weights: d.guess(weightConventions, describeWeight),
		Strata:  d.guess(strataConventions, describeGroups),
		PSU:     d.guess(psuConventions, describeUnits),
		SSU:     d.guess(ssuConventions, describeUnits),
	}
	isReplicate := func(g Guess) bool {
		return slices.ContainsFunc(sets, func(s numberedSet) bool { return s.has(g.Column) })
	}
	design.Weights = slices.DeleteFunc(design.Weights, isReplicate)
	if len(design.Weights) == 0 {
		surveyed := len(design.Strata)+len(design.PSU) > 0 || slices.ContainsFunc(sets, numberedSet.namedAsReplicates)
		design.Weights = slices.DeleteFunc(d.guessVagueWeights(surveyed), isReplicate)
	}
	design.Replicates = d.guessReplicates(sets, design.Weights)
	if len(design.PSU) == 0 && len(design.Weights)+len(design.Strata) > 0 {
		design.PSU = d.guess([]convention{{name: vaguePSU, reason: "its name may mean so"}}, describeGroups)
	}
	return design
}

// guess lists the columns that follow a convention and that describe has words for.
func (d *Description) guess(conventions []convention, describe func(Column) string) (guesses []Guess) {
	for _, c := range d.Columns {
		rank := slices.IndexFunc(conventions, func(known convention) bool {
			return known.name != nil && known.name.matches(c.Name()) ||
				known.label != nil && known.label.matches(c.Description())
		})
		if rank < 0 {
			continue
		}
		if values := describe(c.Column); values != "" {
			guesses = append(guesses, Guess{c.Name(), conventions[rank].reason + "; " + values, rank})
		}
	}
	slices.SortStableFunc(guesses, func(a, b Guess) int { return cmp.Compare(a.rank, b.rank) })
	return guesses
}

// guessVagueWeights must tell a column called weight from the weight of a body.
func (d *Description) guessVagueWeights(surveyed bool) []Guess {
	measured := slices.ContainsFunc(d.Columns, func(c Described) bool { return stature.matches(c.Name()) })
	return d.guess([]convention{{name: vagueWeight, reason: "its name may mean so"}}, func(c Column) string {
		values := describeWeight(c)
		if values == "" || c.Missing > 0 {
			return ""
		}
		mean, sd := stat.MeanStdDev(c.Values(), nil)
		spread := sd / mean
		// Kilograms or pounds of adults, or grams of babies.
		bodily := (mean > 40 && mean < 250 || mean > 2500 && mean < 4000) && spread > 0.08 && spread < 0.35 && c.Distinct > 20
		switch normalized := math.Abs(mean-1) < 0.02; {
		case normalized:
			return values
		case bodily, measured && mean < 250, !surveyed && (mean < 250 || spread < 0.35):
			return ""
		}
		return values
	})
}

func isNumeric(c Column) bool {
	return (c.Type() == arrowio.Float || c.Type() == arrowio.Integer) && !c.IsTime()
}

// describeWeight is empty for a column that cannot be a weight.
func describeWeight(c Column) string {
	if !isNumeric(c) || c.Distinct == 0 || c.FullyLabelled() || physical.matches(c.Name()+" "+c.Description()) {
		return ""
	}
	sum, least, greatest := 0.0, math.Inf(1), 0.0
	for _, value := range c.Values() {
		if !math.IsNaN(value) {
			sum, least, greatest = sum+value, min(least, value), max(greatest, value)
		}
	}
	if flag := c.Distinct <= 2 && least == 0; least < 0 || flag || math.IsInf(sum, 0) {
		return ""
	}
	if c.Missing > 0 {
		return fmt.Sprintf("it sums to %.0f, but %d missing must first be made 0", sum, c.Missing)
	}
	return fmt.Sprintf("it sums to %.0f", sum)
}

// describeUnits is empty for a column that cannot label sampling units.
func describeUnits(c Column) string {
	fractional := func(value float64) bool { return value != math.Trunc(value) }
	if c.Type() == arrowio.Other || c.Missing > 0 || c.Distinct < 2 || slices.ContainsFunc(c.Values(), fractional) {
		return ""
	}
	return fmt.Sprintf("%d values", c.Distinct)
}

// describeGroups is describeUnits for groups that have two rows or more, on average.
func describeGroups(c Column) string {
	if 2*c.Distinct > c.Len() {
		return ""
	}
	return describeUnits(c)
}
