package analysis

// Presentation is what the standards of the US National Center for Health Statistics say to do with a proportion.
type Presentation string

// The outcomes.
const (
	NCHSPresent  Presentation = "present"
	NCHSReview   Presentation = "review"
	NCHSSuppress Presentation = "suppress"
)

// NCHS applies the Data Presentation Standards for Proportions (Parker and others 2017), and gives the first
// reason against presenting one. They are stated for the 95% interval, whatever the level that is shown.
// The outcome is empty unless the estimate has Korn and Graubard's interval.
func (e Estimate) NCHS() (outcome Presentation, reason string) {
	const (
		fewestRows, fewestDF = 30, 8
		narrow, wide         = 0.05, 0.30
		widestRelative       = 1.3
	)
	if e.IntervalMethod != IntervalKornGraubard {
		return "", ""
	}
	lower, upper := e.Interval(0.95)
	p, width := e.Estimate, upper-lower
	switch {
	case e.Rows < fewestRows:
		return NCHSSuppress, "n under 30"
	case e.NoVariance != "":
		return NCHSSuppress, "no standard error"
	case e.effectiveSize() < fewestRows:
		return NCHSSuppress, "effective n under 30"
	case width >= wide:
		return NCHSSuppress, "interval 0.30 wide or more"
	case width > narrow && width > widestRelative*p:
		return NCHSSuppress, "interval over 130% of the estimate"
	case p <= 0 || p >= 1:
		return NCHSReview, "estimate of 0 or 1"
	case e.DF < fewestDF:
		return NCHSReview, "df under 8"
	case width > narrow && width > widestRelative*(1-p):
		return NCHSReview, "interval over 130% of the complement"
	}
	return NCHSPresent, ""
}
