package formula

import "slices"

// IsOffset reports whether e is offset(x): a term whose coefficient is 1.
func (e *Expr) IsOffset() bool { return e.Is(Call, "offset") }

// splitOffsets moves the offsets out of the products.
func (t *Terms) splitOffsets() error {
	for position, variable := range t.Variables {
		if !variable.IsOffset() {
			continue
		}
		isAlone := func(product []int) bool { return slices.Equal(product, []int{position}) }
		isIn := func(product []int) bool { return slices.Contains(product, position) }
		if len(variable.Args) != 1 || variable.Args[0].Keyword != "" {
			return variable.Errorf("offset() takes one argument, as in offset(log(years))")
		}
		if slices.ContainsFunc(t.Products, isAlone) {
			t.Offsets = append(t.Offsets, variable)
			t.Products = slices.DeleteFunc(t.Products, isAlone)
		}
		if slices.ContainsFunc(t.Products, isIn) {
			return variable.Errorf("an offset cannot be part of an interaction; add it on its own, with +")
		}
	}
	return nil
}
