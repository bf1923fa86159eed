package spss

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/mi/mi/internal/format/labelled"
)

const (
	longestName = 64              // bytes
	longestStem = longestName - 7 // It leaves room for a number that tells copies apart.
)

var needsPrefix = regexp.MustCompile(`(?i)^([^\pL@].*|all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with|)$`)

// legalName returns the nearest name that SPSS allows, of at most so many bytes.
func legalName(name string, most int) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsMark(r) || '0' <= r && r <= '9' || strings.ContainsRune(".@#$", r) {
			return r
		}
		return '_'
	}, name)
	if needsPrefix.MatchString(name) {
		name = "v_" + strings.TrimLeft(name, "._")
	}
	name = clipped(name, most)
	if stem, ok := strings.CutSuffix(name, "."); ok { // It would end a command.
		return stem + "_"
	}
	return name
}

// clipped cuts text to so many bytes, between letters.
func clipped(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "")
}

// folded is the same for names that SPSS takes for one.
func folded(name string) string {
	return strings.ToUpper(strings.ReplaceAll(strings.ToLower(name), "ß", "ss"))
}

// giveLegalNames keeps the real name of a variable that it renames, to be restored on reading.
// Of names that differ only in case, the first keeps its own.
func giveLegalNames(variables []labelled.Variable) {
	taken := map[string]bool{}
	var illegal []*labelled.Variable
	for j, v := range variables {
		if legalName(v.Name, longestName) != v.Name || taken[folded(v.Name)] {
			illegal = append(illegal, &variables[j])
		} else {
			taken[folded(v.Name)] = true
		}
	}
	copies := map[string]int{} // by stem
	for _, v := range illegal {
		name := legalName(v.Name, longestName)
		for taken[folded(name)] {
			stem := legalName(v.Name, longestStem)
			copies[stem]++
			name = fmt.Sprint(stem, "_", copies[stem]+1)
		}
		v.Notes[labelled.NameNote] = v.Name
		v.Notes[givenNameNote] = name
		v.Label = cmp.Or(v.Label, v.Name)
		v.Name = name
		taken[folded(name)] = true
	}
}

// restoreNames keeps a real name only where the variable still has the name that it was given, since
// SPSS carries attributes along when a variable is renamed.
func restoreNames(variables []labelled.Variable) {
	taken := map[string]bool{}
	for _, v := range variables {
		taken[v.Name] = true
	}
	for _, v := range variables {
		stored, ok := v.Notes[labelled.NameNote]
		if ok && v.Notes[givenNameNote] == v.Name && !taken[stored] {
			taken[stored] = true
		} else {
			delete(v.Notes, labelled.NameNote)
		}
	}
}

// giveShortNames names each segment in 8 bytes. Readers rename variables one at a time, so no
// short name may be another variable's long one.
func giveShortNames(variables []storedVariable) {
	taken := map[string]bool{}
	for _, v := range variables {
		taken[folded(v.Name)] = true
	}
	count := 0
	for _, v := range variables {
		for i := range v.segments {
			name := ""
			for name == "" || taken[name] {
				count++
				name = fmt.Sprint("V", count)
			}
			v.segments[i].name = name
		}
	}
}
