package sas

import (
	"bytes"
	"slices"
	"strings"

	"github.com/mi/mi/fault"
)

// splitMembers cuts what follows a transport file's library header into its data sets. Nothing gives
// their lengths, so each runs up to the header of the next.
func splitMembers(content []byte) (members [][]byte) {
	start := 0
	for at := record; at+record <= len(content); at += record {
		if bytes.HasPrefix(content[at:], []byte(headerMark+"MEMB")) {
			members = append(members, content[start:at])
			start = at
		}
	}
	return append(members, content[start:])
}

func (r *transportReader) memberName(member []byte) string {
	length := 8
	if r.long {
		length = 32
	}
	name, _ := part(member, 2*record+8, length)
	return r.text(name)
}

// chooseMember leaves the named data set to be read. The name may be empty if there is only one.
func (r *transportReader) chooseMember(wanted string) error {
	members := splitMembers(r.Rest)
	if wanted == "" && len(members) == 1 {
		return nil
	}
	var names []string
	for _, member := range members {
		names = append(names, r.memberName(member))
	}
	list := strings.Join(names, ", ")
	if wanted == "" {
		return fault.New(fault.AmbiguousFile, "sheet",
			"it holds several data sets (%s); choose one with %s", list, fault.Option("sheet"))
	}
	chosen := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
	if chosen < 0 {
		return fault.New(fault.InvalidOption, "sheet",
			"it has no data set %q; %s can be %s", wanted, fault.Option("sheet"), list)
	}
	r.Rest = members[chosen]
	return nil
}
