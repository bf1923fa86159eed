package frame

import (
	"math"
	"slices"
	"strconv"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/formula"
	"github.com/mi/mi/internal/table/temporal"
)

// intervals is what cut(x, breaks) divides a variable into. As in R, a value in none of them is missing.
type intervals struct {
	breaks        []float64
	right         bool // whether each is closed on the right, or else on the left
	includeLowest bool // whether the one open end of the whole range is closed too
}

func (x evaluator) cut(e *formula.Expr) (Vector, error) {
	args, err := matchArguments(e, 2, "breaks", "labels", "include.lowest", "right", "dig.lab")
	if err != nil {
		return Vector{}, err
	}
	in, err := parseIntervals(e, args)
	if err != nil {
		return Vector{}, err
	}
	classes, err := in.classes(args)
	if err != nil {
		return Vector{}, err
	}
	v, err := x.eval(args["x"])
	if err != nil {
		return Vector{}, err
	}
	if err := v.RequireNumbers(args["x"]); err != nil {
		return Vector{}, err
	}
	if _, err := v.On(temporal.Scale{}, args["x"]); err != nil {
		return Vector{}, err
	}
	if v.column != nil { // So that the break 1.3 equals the 1.3 of a column of narrow floats.
		in.breaks = apply(in.breaks, v.column.Narrow)
	}
	values := make([]float64, len(v.Values))
	for row, value := range v.Values {
		values[row] = math.NaN()
		if math.IsNaN(value) {
			values[row] = value
		} else if k := in.find(value); k >= 0 {
			values[row] = classes.Values[k]
		}
	}
	classes.Values = values
	return classes, nil
}

func parseIntervals(e *formula.Expr, args arguments) (in intervals, err error) {
	if in.breaks, err = args.sortedNumbers("breaks"); err != nil {
		return in, err
	}
	if len(in.breaks) < 2 {
		// R's cut(x, 3) would follow the range of each imputation.
		return in, e.Errorf("cut() needs two or more breaks, as in cut(age, c(0, 40, 65, Inf))")
	}
	if len(slices.Compact(slices.Clone(in.breaks))) < len(in.breaks) {
		return in, args["breaks"].Errorf("a break is given twice; keep one")
	}
	if in.right, err = args.logical("right", true); err != nil {
		return in, err
	}
	in.includeLowest, err = args.logical("include.lowest", false)
	return in, err
}

// find returns the position of a value's interval, or −1.
func (in intervals) find(value float64) int {
	last := len(in.breaks) - 2
	k, onBreak := slices.BinarySearch(in.breaks, value)
	if !onBreak || in.right {
		k--
	}
	if onBreak && in.includeLowest {
		return min(max(k, 0), last)
	}
	if k > last {
		return -1
	}
	return k
}

// classes returns a vector with a value for each interval. Intervals with the same label are one class.
func (in intervals) classes(args arguments) (Vector, error) {
	digits, err := args.count("dig.lab", 3, 17)
	if err != nil {
		return Vector{}, err
	}
	labels := in.labels(digits)
	var classes Vector
	if given := args["labels"]; given != nil && given.Kind == formula.Logical && given.Value == 0 {
		for k := range labels {
			classes.Values = append(classes.Values, float64(k+1))
		}
		return classes, nil
	} else if given != nil {
		if labels, err = writtenLabels(given, len(labels)); err != nil {
			return Vector{}, err
		}
	}
	classes.Kind = Categories
	for _, label := range labels {
		if !slices.Contains(classes.Levels, label) {
			classes.Levels = append(classes.Levels, label)
		}
		classes.Values = append(classes.Values, float64(slices.Index(classes.Levels, label)))
	}
	return classes, nil
}

func writtenLabels(list *formula.Expr, count int) (labels []string, err error) {
	for _, item := range elements(list) {
		label, ok := literalLabel(item)
		if !ok {
			return nil, item.Errorf("a label is text in quotes, or a number")
		}
		labels = append(labels, label)
	}
	if len(labels) != count {
		return nil, list.Errorf("the breaks make %d interval(s), and there are %d label(s); give one for each",
			count, len(labels))
	}
	return labels, nil
}

// labels names the intervals as R does, as in "(18,40]".
func (in intervals) labels(digits int) []string {
	ends := formatBreaks(in.breaks, digits)
	labels := make([]string, len(ends)-1)
	for k := range labels {
		opening, closing := "(", ")"
		if !in.right || in.includeLowest && k == 0 {
			opening = "["
		}
		if in.right || in.includeLowest && k == len(labels)-1 {
			closing = "]"
		}
		labels[k] = opening + ends[k] + "," + ends[k+1] + closing
	}
	return labels
}

// formatBreaks uses more digits if it takes more to tell the breaks apart.
func formatBreaks(breaks []float64, digits int) []string {
	ends := make([]string, len(breaks))
	for k, value := range breaks {
		ends[k] = strconv.FormatFloat(value+0, 'g', digits, 64)
	}
	if len(slices.Compact(slices.Clone(ends))) < len(ends) {
		return formatBreaks(breaks, digits+1)
	}
	if last := len(ends) - 1; ends[last] == "+Inf" {
		ends[last] = "Inf"
		if ends[0] == "-Inf" { // R pads the two to one width.
			ends[last] = " Inf"
		}
	}
	return ends
}

// OutsideBreaks returns the values that a call of cut() puts in no interval, among the rows that meet some
// conditions. A nil condition is always met.
func OutsideBreaks(table *arrowio.Table, cut *formula.Expr, conditions ...*formula.Expr) (outside []float64, err error) {
	classes, err := Eval(table, cut)
	if err != nil {
		return nil, err
	}
	values, err := valuesWhere(table, cut.Args[0], conditions)
	for row, value := range values {
		if math.IsNaN(classes.Values[row]) && !math.IsNaN(value) {
			outside = append(outside, value)
		}
	}
	return outside, err
}

// RequireWithinBreaks returns an error if any cut() within e leaves a value out.
func RequireWithinBreaks(table *arrowio.Table, e *formula.Expr) error {
	for _, cut := range e.Calls("cut") {
		outside, err := OutsideBreaks(table, cut)
		if err != nil {
			return err
		}
		if len(outside) > 0 {
			return cut.Locate(fault.New(fault.InvalidData, "",
				"%s has a value, %v, in none of these intervals; begin the breaks with -Inf and end them with Inf",
				cut.Args[0], outside[0]))
		}
	}
	return nil
}
