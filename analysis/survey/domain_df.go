package survey

// DomainDF says whose degrees of freedom an estimate from part of the sample has.
type DomainDF string

// The choices.
const (
	DFOfDomain DomainDF = "domain" // its own, as [Design.DomainDF] counts them: the default
	DFOfDesign DomainDF = "design" // the whole design's
)
