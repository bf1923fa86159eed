package simulate

import "slices"

func isCompatibleScenario(name string) bool {
	return slices.ContainsFunc(compatibleScenarios(), func(s scenario) bool { return s.name == name })
}
