package profile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/mi/mi/internal/frame"
	"github.com/mi/mi/internal/replicate"
)

// Replicates is a set of columns that may be replicate weights.
type Replicates struct {
	// Pattern selects them, and no other column.
	Pattern, Reason string
	// Method is as a job file spells it, or empty if nothing shows it. Fay is the ρ of that method.
	Method, MethodReason string
	Fay                  float64
	// Multipliers says that they look like factors on the weight.
	Multipliers bool
}

// numberedSet is numeric columns whose names differ only in a final number.
type numberedSet struct {
	stem    string
	columns []Column
}

var (
	numbered      = lazy(`^(.*\D)\d+$`)
	replicateStem = lazy(`(?i)rep.*w|w.*rep|^(rep(licate)?|rw|rwgt|jk\w*|brr\w*|bsw|boot\w*|` +
		`p?wgtp|pwwgt|w_fstr|w_fsturwt|spfwt|wt1b)[_.]?$`)

	censusStem = wholeName(`p?wgtp|repwtp?|pwwgt`)
	pisaStem   = wholeName(`w_fstr|w_fsturwt`)
	scfStem    = wholeName(`wt1b`)
)

func (s numberedSet) has(name string) bool {
	return slices.ContainsFunc(s.columns, func(c Column) bool { return c.Name() == name })
}

func (s numberedSet) namedAsReplicates() bool { return replicateStem.matches(s.stem) }

func (d *Description) numberedSets() (sets []numberedSet) {
	const fewest = 8
	places := map[string]int{}
	for _, c := range d.Columns {
		match := numbered().FindStringSubmatch(c.Name())
		if match == nil || !isNumeric(c.Column) || strings.EqualFold(c.Name(), "spfwt0") { // PIAAC's own weight.
			continue
		}
		stem := match[1]
		if _, met := places[stem]; !met {
			places[stem] = len(sets)
			sets = append(sets, numberedSet{stem: stem})
		}
		sets[places[stem]].columns = append(sets[places[stem]].columns, c.Column)
	}
	// The variables of the DHS and the SCF are all numbered, but not in one run.
	return slices.DeleteFunc(sets, func(s numberedSet) bool { return len(s.columns) < fewest || !s.countsFromOne() })
}

func (s numberedSet) countsFromOne() bool {
	for i, c := range s.columns {
		if strings.TrimLeft(c.Name()[len(s.stem):], "0") != fmt.Sprint(i+1) {
			return false
		}
	}
	return true
}

// guessReplicates keeps the sets that are named as replicates, or that scatter about a weight.
func (d *Description) guessReplicates(sets []numberedSet, weights []Guess) (guesses []Replicates) {
	for _, s := range sets {
		r := Replicates{Pattern: d.patternOf(s)}
		factors, of := d.factorsOf(s, weights)
		switch {
		case of != "":
			r.Reason = fmt.Sprintf("%d numbered columns that scatter about %q", len(s.columns), of)
		case s.namedAsReplicates():
			r.Reason = fmt.Sprintf("%d numbered columns with such a name", len(s.columns))
			factors = s.factorsOn(nil)
			r.Multipliers = factors != nil
		default:
			continue
		}
		r.chooseMethod(s, factors)
		if of != "" && of == weights[0].Column {
			guesses = slices.Insert(guesses, 0, r)
		} else {
			guesses = append(guesses, r)
		}
	}
	return guesses
}

// factorsOf returns the set's ratios to the first weight that it scatters about, and that weight's name.
func (d *Description) factorsOf(s numberedSet, weights []Guess) (factors []float64, of string) {
	for _, guess := range weights {
		at := slices.IndexFunc(d.Columns, func(c Described) bool { return c.Name() == guess.Column })
		if factors = s.factorsOn(d.Columns[at].Values()); factors != nil {
			return factors, guess.Column
		}
	}
	return nil, ""
}

// factorsOn returns, sorted, the ratios to a weight in some rows; a nil weight is 1. It returns nil
// unless they average about 1 in nearly every row, as those of every method do.
func (s numberedSet) factorsOn(weights []float64) (factors []float64) {
	const mostRows = 200
	total := s.columns[0].Len()
	var rows, near int
	for row := 0; row < total; row += total/mostRows + 1 {
		weight := 1.0
		if weights != nil {
			weight = weights[row]
		}
		if !(weight > 0) {
			continue
		}
		for _, c := range s.columns {
			factors = append(factors, c.Values()[row]/weight)
		}
		mean := stat.Mean(factors[len(factors)-len(s.columns):], nil)
		rows++
		if math.Abs(mean-1) < 0.05+2/math.Sqrt(float64(len(s.columns))) { // A bootstrap's factor has an SD near 1.
			near++
		}
	}
	if rows == 0 || 10*near < 9*rows || !(math.Abs(stat.Mean(factors, nil)-1) < 0.1) {
		return nil
	}
	slices.Sort(factors)
	return factors
}

// chooseMethod goes by a survey's names, or else by factors that only one method gives.
func (r *Replicates) chooseMethod(s numberedSet, factors []float64) {
	count := len(s.columns)
	share := func(values ...float64) float64 {
		near := 0
		for _, factor := range factors {
			if slices.ContainsFunc(values, func(value float64) bool { return math.Abs(factor-value) < 0.005 }) {
				near++
			}
		}
		return float64(near) / float64(len(factors))
	}
	const nearlyAll = 0.99
	switch {
	case censusStem.matches(s.stem) && (count == 80 || count == 160):
		r.Method, r.MethodReason = "sdr", "as in the ACS and the CPS"
	case pisaStem.matches(s.stem):
		r.Method, r.Fay, r.MethodReason = "fay", 0.5, "as in PISA"
	case scfStem.matches(s.stem):
		r.Method, r.MethodReason = "bootstrap", "as in the SCF, where each must first be multiplied by its mm column"
	case factors == nil:
	case share(0, float64(count)/float64(count-1)) > nearlyAll:
		r.Method, r.MethodReason = "jk1", "each drops some rows and raises the rest alike"
	case share(0, 2) > nearlyAll:
		r.Method, r.MethodReason = "brr", "each drops half the rows and doubles the rest"
	case factors[0] > 0 && factors[0] < 0.99 && share(factors[0], 2-factors[0]) > nearlyAll:
		r.Method, r.Fay = "fay", math.Round(100*factors[0])/100
		r.MethodReason = fmt.Sprintf("each multiplies a weight by %.3g or %.3g", r.Fay, 2-r.Fay)
	}
}

// patternOf gives a range where the stem alone would take in another column, as REPWTP* does the flag REPWTP.
func (d *Description) patternOf(s numberedSet) string {
	pattern := s.stem + "*"
	takesOther := func(c Described) bool { return !s.has(c.Name()) && frame.Matches(pattern, c.Name()) }
	if !slices.ContainsFunc(d.Columns, takesOther) {
		return pattern
	}
	var names []string
	for _, c := range s.columns {
		names = append(names, c.Name())
	}
	return replicate.List(names)
}
