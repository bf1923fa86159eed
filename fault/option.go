package fault

// Option names a setting in lower case, with _ between words, as a job file does: "lonely_psu".
// The Go field has the same words: LonelyPSU.
type Option string

// String names the option in a message that no front end has worded.
func (o Option) String() string { return "the option " + string(o) }

// Setting is an option with a value that a message suggests. An empty Value suggests none.
type Setting struct {
	Option Option
	Value  string
}

// Set returns the option with a value.
func Set[Value ~string](option Option, value Value) Setting {
	return Setting{Option: option, Value: string(value)}
}

// String names the setting in a message that no front end has worded.
func (s Setting) String() string {
	if s.Value == "" {
		return s.Option.String()
	}
	return s.Option.String() + " = " + s.Value
}
