package simulate

import "slices"

func isConstraintScenario(name string) bool {
	return slices.ContainsFunc(constraintScenarios(), func(s scenario) bool { return s.name == name })
}
