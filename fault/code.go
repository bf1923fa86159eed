package fault

// Code is a sort of failure.
type Code string

// What was asked for is wrong whatever the data.
const (
	InvalidOption      Code = "invalid-option"      // a value that the option cannot take
	MissingOption      Code = "missing-option"      // the work needs an option that was not given
	ConflictingOptions Code = "conflicting-options" // options that cannot go together
	InvalidFormula     Code = "invalid-formula"     // a formula, estimand or condition that cannot be parsed or evaluated
	Unsupported        Code = "unsupported"         // the kind, family or rule cannot do this validly
)

// The data do not allow it.
const (
	UnknownColumn Code = "unknown-column"
	InvalidData   Code = "invalid-data"   // values that the work cannot use
	InvalidDesign Code = "invalid-design" // weights, strata, PSUs or replicates that are not a sample design
	LonelyPSU     Code = "lonely-psu"     // a stratum with one PSU
	CannotFit     Code = "cannot-fit"     // a model that the data do not determine
	CannotStream  Code = "cannot-stream"  // work that needs the whole table in memory
)

// A file or the machine is in the way.
const (
	CannotRead     Code = "cannot-read"     // a file that is absent, damaged or of no known format
	AmbiguousFile  Code = "ambiguous-file"  // a file that can be read in several ways
	InvalidRelease Code = "invalid-release" // a release that is damaged, unfinished or too new
	OutputExists   Code = "output-exists"
	CannotWrite    Code = "cannot-write"
	OutOfMemory    Code = "out-of-memory" // refused up front, by an estimate
)

// Internal is a bug in mi, whatever was asked.
const Internal Code = "internal"
