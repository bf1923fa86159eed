package formula

import (
	"slices"
	"strings"
)

// Random is a term of random effects, written as in lme4: (1 | g), or (1 + x | g).
type Random struct {
	// Slopes are the variables beside the intercept.
	Slopes []*Expr
	// Cluster names the columns that together tell one cluster from another.
	Cluster []string
	// At is where it was written, if it was.
	At *Expr
}

// String prints the term.
func (r Random) String() string {
	effects := []string{"1"}
	for _, slope := range r.Slopes {
		effects = append(effects, slope.String())
	}
	cluster := make([]string, len(r.Cluster))
	for i, name := range r.Cluster {
		cluster[i] = Quote(name)
	}
	return "(" + strings.Join(effects, " + ") + " | " + strings.Join(cluster, ":") + ")"
}

// SplitRandom divides the right side of a model into its fixed part and its random effects.
func SplitRandom(predictors *Expr) (fixed *Expr, random []Random, err error) {
	fixed, bars := withoutBars(predictors)
	for _, bar := range bars {
		slopes, err := slopesOf(bar.Args[0])
		if err != nil {
			return nil, nil, err
		}
		clusters, err := clustersOf(bar.Args[1])
		if err != nil {
			return nil, nil, err
		}
		for _, cluster := range clusters {
			random = append(random, Random{Slopes: slopes, Cluster: cluster, At: bar})
		}
	}
	if fixed == nil {
		fixed = Sum(nil)
	}
	return fixed, random, nil
}

// withoutBars takes each (a | b) out of a sum. The rest is nil if nothing is left.
func withoutBars(e *Expr) (rest *Expr, bars []*Expr) {
	switch {
	case e.Kind == Paren && e.Bare().Is(Binary, "|"):
		return nil, []*Expr{e.Bare()}
	case !e.Is(Binary, "+", "-"):
		return e, nil
	}
	left, bars := withoutBars(e.Args[0])
	right := e.Args[1]
	if e.Word == "+" {
		var more []*Expr
		right, more = withoutBars(right)
		bars = append(bars, more...)
	}
	switch {
	case bars == nil:
		return e, nil
	case right == nil:
		return left, bars
	case left == nil && e.Word == "+":
		return right, bars
	case left == nil:
		left = Sum(nil)
	}
	joined := *e
	joined.Args = []*Expr{left, right}
	return &joined, bars
}

func slopesOf(effects *Expr) ([]*Expr, error) {
	terms, err := Expand(effects)
	switch {
	case err != nil:
		return nil, err
	case len(terms.Offsets) > 0:
		return nil, terms.Offsets[0].Errorf("an offset has no coefficient, and so no random slope; move it out of the brackets")
	case !terms.Intercept:
		return nil, effects.Errorf("random effects must have an intercept; write (1 + x | g)")
	case slices.ContainsFunc(terms.Products, func(product []int) bool { return len(product) > 1 }):
		return nil, effects.Errorf("a random slope is of one variable; write a product as I(x * z)")
	}
	return terms.Used(), nil
}

// clustersOf reads g, a:b for their combinations, and a/b for both a and a:b.
func clustersOf(e *Expr) ([][]string, error) {
	switch e = e.Bare(); {
	case e.Kind == Column:
		return [][]string{{e.Word}}, nil
	case !e.Is(Binary, ":", "/"):
		return nil, e.Errorf("after the | comes a column, or columns joined by : or /")
	}
	outer, err := clustersOf(e.Args[0])
	if err != nil {
		return nil, err
	}
	inner, err := clustersOf(e.Args[1])
	if err != nil {
		return nil, err
	}
	last := outer[len(outer)-1]
	if e.Word == ":" {
		outer = outer[:len(outer)-1]
	}
	for _, cluster := range inner {
		outer = append(outer, slices.Concat(last, cluster))
	}
	return outer, nil
}
