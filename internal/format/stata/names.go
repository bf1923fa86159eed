package stata

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/format/labelled"
)

var reservedName = regexp.MustCompile(`^(\d.*|_all|_b|byte|_coef|_cons|double|float|if|in|int|long|_n|_N|` +
	`_pi|_pred|_rc|_se|_skip|str\d+|strL|using|with|)$`)

const (
	longestName = 32
	longestStem = longestName - 7 // It leaves room for a number that tells copies apart.
)

// legalName returns the nearest name that Stata allows, of at most so many characters.
func legalName(name string, most int) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || r >= '0' && r <= '9' {
			return r
		}
		return '_'
	}, name)
	if reservedName.MatchString(name) {
		name = "v_" + name
	}
	letters := []rune(name)
	return string(letters[:min(len(letters), most)])
}

func namesOf(variables []labelled.Variable) map[string]bool {
	names := map[string]bool{}
	for _, v := range variables {
		names[v.Name] = true
	}
	return names
}

// giveLegalNames keeps the real name of a variable that it renames, to be restored on reading.
func giveLegalNames(variables []labelled.Variable, losses *format.Losses) {
	taken := namesOf(variables)
	copies := map[string]int{} // by stem
	for j := range variables {
		v := &variables[j]
		name := legalName(v.Name, longestName)
		if name == v.Name {
			continue
		}
		for taken[name] {
			stem := legalName(v.Name, longestStem)
			copies[stem]++
			name = fmt.Sprint(stem, "_", copies[stem]+1)
		}
		losses.Add(changedNames, v.Name+" to "+name)
		v.Notes[labelled.NameNote] = v.Name
		v.Label = cmp.Or(v.Label, clipped(v.Name))
		v.Name = name
		taken[name] = true
	}
}

var numberedName = regexp.MustCompile(`^(.*)_\d+$`)

// restoreNames keeps a stored name only where the variable still has the name that giveLegalNames
// gave it. Stata carries characteristics along when a variable is renamed or cloned.
func restoreNames(variables []labelled.Variable) {
	taken := namesOf(variables)
	for _, v := range variables {
		stored, ok := v.Notes[labelled.NameNote]
		if !ok {
			continue
		}
		legal := legalName(stored, longestName)
		numbered := numberedName.FindStringSubmatch(v.Name)
		isCopy := taken[legal] && numbered != nil && numbered[1] == legalName(stored, longestStem)
		if taken[stored] || v.Name != legal && !isCopy {
			delete(v.Notes, labelled.NameNote)
			continue
		}
		taken[stored] = true
	}
}
