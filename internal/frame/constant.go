package frame

import "math"

// A chain evaluates its centred terms, hinges and squares afresh at every visit. Each is a column with a
// constant, and in a loop of its own takes a fraction of the time of a call for each row.

// withConstant is zip of a strict operation, for the commonest ones and a finite constant on the right.
// It returns nil for any other.
func withConstant(operation string, values, right []float64) []float64 {
	if len(right) != 1 || !IsFinite(right[0]) {
		return nil
	}
	var results []float64
	switch constant := right[0]; {
	case operation == "+":
		results = each(values, func(value float64) float64 { return value + constant })
	case operation == "-":
		results = each(values, func(value float64) float64 { return value - constant })
	case operation == "/":
		results = each(values, func(value float64) float64 { return value / constant })
	case operation == "pmax":
		results = each(values, func(value float64) float64 { return max(value, constant) })
	case operation == "^" && constant == 2:
		results = each(values, func(value float64) float64 { return value * value })
	}
	for i, result := range results {
		if math.IsNaN(result) {
			results[i] = blame(values[i], 0)
		}
	}
	return results
}

// each is small enough for the compiler to inline, and f with it.
func each(values []float64, f func(float64) float64) []float64 {
	results := make([]float64, len(values))
	for i, value := range values {
		results[i] = f(value)
	}
	return results
}
