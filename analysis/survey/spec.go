package survey

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
)

// Spec describes a design by the names of its columns. The zero value is a simple
// random sample.
type Spec struct {
	Weights string `json:"weights,omitempty" toml:"weights"`
	Strata  string `json:"strata,omitempty" toml:"strata"`
	// PSU labels are nested in strata. Without them each row is a PSU.
	PSU string `json:"psu,omitempty" toml:"psu"`
	// FPC holds each stratum's population of PSUs, or its sampling fraction.
	FPC       string    `json:"fpc,omitempty" toml:"fpc"`
	LonelyPSU LonelyPSU `json:"lonely_psu,omitempty" toml:"lonely_psu"`
	// SSU labels the secondary sampling units, nested in PSUs. They add to a variance only if there is an FPC.
	SSU string `json:"ssu,omitempty" toml:"ssu"`
	// SSUFPC holds each PSU's population of SSUs, or its sampling fraction. Without it they are
	// taken as drawn with replacement.
	SSUFPC string `json:"ssu_fpc,omitempty" toml:"ssu_fpc"`

	// Replicates names the columns of replicate weights, which take the place of strata
	// and PSUs: names, patterns such as "repwt*" or ranges such as "repwt1-repwt80", between commas.
	Replicates      string          `json:"replicates,omitempty" toml:"replicates"`
	ReplicateMethod ReplicateMethod `json:"replicate_method,omitempty" toml:"replicate_method"`
	// ReplicateFile has them, if the data do not; the ReplicateID columns join the two.
	ReplicateFile string   `json:"replicate_file,omitempty" toml:"replicate_file"`
	ReplicateID   []string `json:"replicate_id,omitempty" toml:"replicate_id"`
	// Multipliers says that they are factors on the weight, not weights themselves.
	Multipliers bool `json:"replicate_multipliers,omitempty" toml:"replicate_multipliers"`
	// ReplicateScale replaces the method's factor on the squared deviations: one, or one for each replicate.
	ReplicateScale  []float64 `json:"replicate_scale,omitempty" toml:"replicate_scale"`
	ReplicateCenter Center    `json:"replicate_center,omitempty" toml:"replicate_center"`
	// FayRho is the ρ of Fay's method, whose replicates multiply each weight by ρ or 2 − ρ.
	FayRho float64 `json:"fay,omitempty" toml:"fay"`
	// ReplicateCount is how many were used, in a manifest or a result. It is not an input.
	ReplicateCount int `json:"replicate_count,omitempty" toml:"-"`

	// Calibrate names a file of population totals, with the columns variable, level and total. Its contents
	// replace Totals, which are what a release records.
	Calibrate       string            `json:"-" toml:"calibrate"`
	Totals          []Total           `json:"calibrate_totals,omitempty" toml:"-"`
	CalibrateMethod CalibrationMethod `json:"calibrate_method,omitempty" toml:"calibrate_method"`
	// CalibrateBounds has the least and the greatest ratio of a calibrated weight to the sampling weight.
	CalibrateBounds []float64 `json:"calibrate_bounds,omitempty" toml:"calibrate_bounds"`

	// DF replaces the design's degrees of freedom.
	DF int `json:"df,omitempty" toml:"df"`
	// DomainDF matters only if DF is not given, since that holds for every domain.
	DomainDF DomainDF `json:"domain_df,omitempty" toml:"domain_df"`
}

// LonelyPSU says what a stratum with one PSU adds to a variance.
type LonelyPSU string

// The choices, as in R's survey 4.1.
const (
	LonelyFail      LonelyPSU = "fail"      // the default
	LonelyCertainty LonelyPSU = "certainty" // nothing
	LonelyAdjust    LonelyPSU = "adjust"    // the square of its total influence
	LonelyAverage   LonelyPSU = "average"   // the mean of what the other strata add
)

// LonelyPSUs lists the choices.
func LonelyPSUs() []LonelyPSU {
	return []LonelyPSU{LonelyFail, LonelyCertainty, LonelyAdjust, LonelyAverage}
}

// ReplicateMethod is how replicate weights were made.
type ReplicateMethod string

// The methods, with their factors for R replicates.
const (
	BRR       ReplicateMethod = "brr"       // 1/R
	Fay       ReplicateMethod = "fay"       // 1/(R(1 − ρ)²)
	JK1       ReplicateMethod = "jk1"       // (R − 1)/R
	JK2       ReplicateMethod = "jk2"       // 1
	JKn       ReplicateMethod = "jkn"       // must be given
	Bootstrap ReplicateMethod = "bootstrap" // 1/(R − 1)
	SDR       ReplicateMethod = "sdr"       // successive differences: 4/R
)

// ReplicateMethods lists the methods.
func ReplicateMethods() []ReplicateMethod {
	return []ReplicateMethod{BRR, Fay, JK1, JK2, JKn, Bootstrap, SDR}
}

// Center is what the replicates' deviations are measured from. The default is
// CenterMean, except for SDR.
type Center string

// The centres.
const (
	CenterMean     Center = "mean"
	CenterEstimate Center = "estimate"
)

// Given reports whether the spec is anything but a simple random sample.
func (s Spec) Given() bool {
	return s.Weights+s.Strata+s.PSU+s.FPC+s.SSU+s.SSUFPC+s.Replicates != "" || s.DF != 0 || s.Calibrated()
}

// Columns returns the weight, stratum, PSU, SSU and population columns that are given.
func (s Spec) Columns() []string {
	columns := []string{s.Weights, s.Strata, s.PSU, s.FPC, s.SSU, s.SSUFPC}
	return slices.DeleteFunc(columns, func(name string) bool { return name == "" })
}

// Describes reports whether a column of the data is part of the design.
func (s Spec) Describes(column string) bool {
	return slices.Contains(s.Columns(), column) || slices.Contains(s.ReplicateID, column) ||
		s.ReplicateFile == "" && s.isReplicate(column)
}

// Over returns base with each part replaced that s gives. Replicate weights replace
// strata and PSUs, and the reverse.
func (s Spec) Over(base Spec) Spec {
	if s.Replicates != "" || base.Replicates != "" && s.Strata+s.PSU+s.FPC != "" {
		base = Spec{Weights: base.Weights, DomainDF: base.DomainDF}.calibratedAs(base)
	}
	merged, under := reflect.ValueOf(&s).Elem(), reflect.ValueOf(base)
	for i := range merged.NumField() {
		if merged.Field(i).IsZero() {
			merged.Field(i).Set(under.Field(i))
		}
	}
	return s
}

// Check returns an error if the parts do not fit together.
func (s Spec) Check() error {
	if err := s.checkCalibration(); err != nil {
		return err
	}
	switch {
	case !slices.Contains(LonelyPSUs(), cmp.Or(s.LonelyPSU, LonelyFail)):
		return fault.New(fault.InvalidOption, "lonely_psu", "unknown treatment %q of a lonely PSU; %s",
			s.LonelyPSU, suggest.Hint(s.LonelyPSU, LonelyPSUs()))
	case s.DomainDF != "" && s.DomainDF != DFOfDomain && s.DomainDF != DFOfDesign:
		return fault.New(fault.InvalidOption, "domain_df", "unknown degrees of freedom %q for a domain; %s",
			s.DomainDF, suggest.Hint(s.DomainDF, []DomainDF{DFOfDomain, DFOfDesign}))
	case s.DF < 0:
		return fault.New(fault.InvalidOption, "df", "the degrees of freedom must be positive, not %d", s.DF)
	case s.SSU+s.SSUFPC != "" && s.checkSecondStage() != nil:
		return s.checkSecondStage()
	case s.Replicates != "":
		return s.checkReplicates()
	case s.ReplicateMethod != "", s.ReplicateFile != "", s.Multipliers, s.ReplicateCenter != "", s.FayRho != 0,
		len(s.ReplicateScale) > 0, len(s.ReplicateID) > 0:
		return errMissing("replicates", "the replicate weights are not named; add %s, as in 'repwt*'")
	}
	return nil
}

func (s Spec) checkReplicates() error {
	centers := []Center{CenterMean, CenterEstimate}
	switch {
	case !slices.Contains(ReplicateMethods(), s.ReplicateMethod):
		code := fault.InvalidOption
		if s.ReplicateMethod == "" {
			code = fault.MissingOption
		}
		return fault.New(code, "replicate_method", "replicate weights need %s, as the survey's documentation gives it; %s",
			fault.Option("replicate_method"), suggest.Hint(s.ReplicateMethod, ReplicateMethods()))
	case s.Weights == "":
		return errMissing("weights", "replicate weights need the full-sample weight too; add %s")
	case s.Strata+s.PSU+s.FPC != "":
		return fault.New(fault.ConflictingOptions, "replicates",
			"replicate weights take the place of strata, PSUs and the fpc; give one or the other")
	case (s.ReplicateFile == "") != (len(s.ReplicateID) == 0):
		file, id := fault.Option("replicate_file"), fault.Option("replicate_id")
		missing := id
		if s.ReplicateFile == "" {
			missing = file
		}
		return fault.New(fault.MissingOption, missing, "%s and %s go together", file, id)
	case s.ReplicateMethod == Fay && !(s.FayRho > 0 && s.FayRho < 1), s.ReplicateMethod != Fay && s.FayRho != 0:
		return fault.New(fault.InvalidOption, "fay", "%s gives ρ, between 0 and 1, and goes with the method fay",
			fault.Option("fay"))
	case s.ReplicateMethod == JKn && len(s.ReplicateScale) == 0:
		return errMissing("replicate_scale",
			"the method jkn needs %s: (n − 1)/n for each replicate, with n the PSUs in its stratum")
	case slices.ContainsFunc(s.ReplicateScale, func(scale float64) bool { return !(scale >= 0 && scale < 1e300) }):
		return fault.New(fault.InvalidOption, "replicate_scale", "a replicate scale cannot be negative")
	case !slices.Contains(centers, s.center()):
		return fault.New(fault.InvalidOption, "replicate_center", "unknown replicate center %q; %s",
			s.ReplicateCenter, suggest.Hint(s.ReplicateCenter, centers))
	}
	return nil
}

// errMissing takes a message that names the option once, as %s.
func errMissing(option fault.Option, message string) error {
	return fault.New(fault.MissingOption, option, message, option)
}
