package release

// WeightFactors are what the weights of a sample and of a released validation sample were
// multiplied by, so that together they add up to what the sample's did alone.
type WeightFactors struct {
	Sample     float64 `json:"sample"`
	Validation float64 `json:"validation"`
}
