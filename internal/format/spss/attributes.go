package spss

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mi/mi/internal/table"
)

// A variable's notes are kept as its custom attributes, in one record of the form
//
//	name:key('value'\n)key('value'\n)/name:key('value'\n)
//
// The values are escaped as in a URL, so that they hold none of this punctuation.
const (
	// typeNote is where package labelled says that numbers were a factor, a boolean and so on.
	typeNote = "mi_type"
	// givenNameNote has the name that giveLegalNames chose.
	givenNameNote = "mi_given_name"
	// codesNote says which value stands for each missing code, as in "a:901 c:903".
	codesNote = "mi_codes"
	// stataFormatNote is all that marks a count of months or quarters.
	stataFormatNote = "mi_stata_format"
)

func attributesRecord(variables []storedVariable) string {
	var sets []string
	for _, v := range variables {
		set := ""
		for _, key := range slices.Sorted(maps.Keys(v.Notes)) {
			set += key + "('" + url.QueryEscape(v.Notes[key]) + "'\n)"
		}
		if set != "" {
			sets = append(sets, v.Name+":"+set)
		}
	}
	return strings.Join(sets, "/")
}

// attribute matches one attribute, after the variable's name if it is that variable's first.
var attribute = regexp.MustCompile(`(?:/?([^:(/]+):)?([^(]+)\(((?:[^\n]*\n)+?)\)`)

// readAttributes keeps the attributes that attributesRecord wrote, and passes over any others.
func readAttributes(record []byte, byName map[string]*variable) {
	var v *variable
	for _, match := range attribute.FindAllSubmatch(record, -1) {
		if match[1] != nil {
			v = byName[keyOf(match[1])]
		}
		key := string(match[2])
		value, err := url.QueryUnescape(strings.Trim(string(match[3]), "'\n"))
		if v == nil || err != nil || !strings.HasPrefix(key, "mi_") {
			continue
		}
		if v.notes == nil {
			v.notes = map[string]string{}
		}
		v.notes[key] = value
	}
}

var booleanLabels = []table.ValueLabel{{Value: "0", Label: "false"}, {Value: "1", Label: "true"}}

func isFactor(notes map[string]string) bool {
	return notes[typeNote] == "factor" || notes[typeNote] == "ordered"
}

// withoutAddedLabels leaves out the labels that a boolean or a factor was given only for SPSS's sake:
// false and true, and those of user-missing values that are not among the levels.
func withoutAddedLabels(notes map[string]string, labels []table.ValueLabel) (kept []table.ValueLabel) {
	noted := lettersInNote(notes[codesNote])
	for i, l := range labels {
		namesFlag := notes[typeNote] == "boolean" && slices.Contains(booleanLabels, l)
		followsLevels := isFactor(notes) && noted[l.Value] != 0 && l.Value != strconv.Itoa(i+1)
		if !namesFlag && !followsLevels {
			kept = append(kept, l)
		}
	}
	return kept
}

// lettersInNote parses a codesNote into the letter of each value.
func lettersInNote(note string) map[string]byte {
	letters := map[string]byte{}
	for pair := range strings.FieldsSeq(note) {
		letter, value, _ := strings.Cut(pair, ":")
		letters[value] = letterOf("." + letter)
	}
	return letters
}
