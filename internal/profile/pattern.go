package profile

import (
	"regexp"
	"sync"
)

// pattern is a regular expression that is compiled on first use. Compiling all of this package's
// would be a tenth of a short command's time, and most commands use none.
type pattern func() *regexp.Regexp

func lazy(expression string) pattern {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

func (p pattern) matches(text string) bool { return p().MatchString(text) }
