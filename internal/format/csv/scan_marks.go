package csv

import (
	"bytes"
	"context"
	"slices"
)

// findMarks returns the decimal marks that textFile.readNumbers would respell the columns by,
// but may leave out a point where respelling would change nothing.
func (f *chunkedFile) findMarks(ctx context.Context, header *textFile, found findings, decimal string) ([]string, error) {
	all := everyColumn(len(header.names))
	if !header.expectsCommas(decimal) {
		unusual := slices.DeleteFunc(slices.Clone(all), func(j int) bool { return !found.unusual[j] })
		if !slices.ContainsFunc(unusual, func(j int) bool { return startsWithDigits(&found.leading[j]) }) {
			return make([]string, len(all)), nil
		}
		// If the unusual marks are all in columns of words, such as addresses, every number has a point.
		spellings, err := f.spellings(ctx, unusual)
		if err != nil || !slices.ContainsFunc(spellings, func(s spelling) bool { return s.numbers() > 0 }) {
			return make([]string, len(all)), err
		}
	}
	spellings, err := f.spellings(ctx, all)
	if err != nil {
		return nil, err
	}
	return header.chooseMarks(spellings, decimal), nil
}

// spellings is spellingOf for some columns.
func (f *chunkedFile) spellings(ctx context.Context, columns []int) ([]spelling, error) {
	byChunk := make([][]spelling, len(f.chunks))
	err := f.eachChunk(ctx, func(_, i int, g *grid) {
		byChunk[i] = make([]spelling, len(columns))
		for k, column := range columns {
			byChunk[i][k] = g.spelling(column, f.chunks[i].firstRow)
		}
	})
	if err != nil {
		return nil, err
	}
	spellings := make([]spelling, len(columns))
	for k := range spellings {
		for _, ofChunk := range byChunk {
			spellings[k].extend(ofChunk[k])
		}
		spellings[k] = spellings[k].settled()
	}
	return spellings, nil
}

// extend counts the rows that come next.
func (s *spelling) extend(next spelling) {
	s.lead = max(s.lead, s.words-s.numbers()+next.lead)
	s.point += next.point
	s.comma += next.comma
	s.either += next.either
	s.plain += next.plain
	s.words += next.words
	if s.ambiguous == "" {
		s.ambiguous, s.row = next.ambiguous, next.row
	}
}

func (g *grid) spelling(column, firstRow int) (s spelling) {
	mark := byte('.')
	for row := range g.rows {
		if cell := g.clean(g.raw(row, column)); len(cell) > 0 {
			var kind cellKind
			kind, mark = quickKindOf(cell, mark)
			s.count(kind, cell, firstRow+row)
		}
	}
	return s
}

// quickKindOf is kindOf, without regular expressions for the usual cells. It tries first the mark
// that the last cell had, and returns the one to try next.
func quickKindOf(cell []byte, mark byte) (cellKind, byte) {
	_, places, ok := parseDecimal(cell, mark)
	if !ok {
		other := '.' + ',' - mark
		if _, places, ok = parseDecimal(cell, other); !ok {
			if hasLetter(cell) {
				return underNeither, mark
			}
			return kindOf(string(cell)), mark
		}
		mark = other
	}
	switch {
	case places == 0:
		return underBothAlike, mark
	case places == 3 && isOneGroup(bytes.TrimPrefix(cell, []byte{'-'})):
		return underEither, mark
	case mark == '.':
		return underPoint, mark
	}
	return underComma, mark
}

// isOneGroup reports whether the mark in a number with three places could be grouping thousands.
func isOneGroup(unsigned []byte) bool { return len(unsigned) <= len("123,456") && unsigned[0] != '0' }

// hasLetter looks for one that no number has.
func hasLetter(cell []byte) bool {
	return slices.ContainsFunc(cell, func(b byte) bool {
		lower := b | ('a' - 'A')
		return lower >= 'a' && lower <= 'z' && lower != 'e'
	})
}
