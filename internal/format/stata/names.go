package stata

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/mi/mi/internal/format/labelled"
)

var reservedName = regexp.MustCompile(`^(\d.*|_all|_b|byte|_coef|_cons|double|float|if|in|int|long|_n|_N|` +
	`_pi|_pred|_rc|_se|_skip|str\d+|strL|using|with|)$`)

// giveLegalNames keeps the real name of a variable that it renames, to be restored on reading.
func giveLegalNames(variables []labelled.Variable) {
	const longest = 32
	taken := map[string]bool{}
	for _, v := range variables {
		taken[v.Name] = true
	}
	for j := range variables {
		v := &variables[j]
		stem := []rune(strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) || r >= '0' && r <= '9' {
				return r
			}
			return '_'
		}, v.Name))
		if reservedName.MatchString(string(stem)) {
			stem = append([]rune("v_"), stem...)
		}
		name := string(stem[:min(len(stem), longest)])
		if name == v.Name {
			continue
		}
		for copies := 2; taken[name]; copies++ {
			name = fmt.Sprint(string(stem[:min(len(stem), longest-7)]), "_", copies)
		}
		v.Notes[labelled.NameNote] = v.Name
		v.Label = cmp.Or(v.Label, v.Name)
		v.Name = name
		taken[name] = true
	}
}
