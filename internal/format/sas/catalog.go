package sas

import (
	"bytes"
	"errors"
	"strings"

	"github.com/mi/mi/internal/table"
)

// catalog is a sas7bcat file. An index lists its entries, each of which is a chain of pieces of pages.
// SAS does not publish the layout, so whatever departs from the known one is an error or is left out.
type catalog struct {
	*pagedFile
	body []byte // every page
}

var errCatalog = errors.New("it is damaged, or laid out in a way that is not read")

// place is a page, from 1, and an offset in it.
type place struct{ page, offset int }

func (c *catalog) page(number int) []byte { return c.body[(number-1)*c.pageSize:][:c.pageSize] }

// index returns where each entry starts. It begins on the second page, and may go on from the fourth.
func (c *catalog) index() []place {
	start := min(c.pick(856, 1000)+2*c.padding, c.pageSize)
	places := c.indexRecords(c.page(2)[start:])
	for number := 4; number <= c.pages; number++ {
		places = append(places, c.indexRecords(c.page(number)[4*c.word:])...)
	}
	return places
}

func (c *catalog) indexRecords(rest []byte) (places []place) {
	const mark = "XLSR"
	size := c.pick(212, 284) + c.padding
	for len(rest) >= size {
		if !bytes.HasPrefix(rest, []byte(mark)) {
			rest = rest[8:] // Some records are padded.
		}
		if !bytes.HasPrefix(rest, []byte(mark)) || len(rest) < size {
			break
		}
		if isEntry := rest[c.pick(50, 74)+c.padding] == 'O'; isEntry {
			places = append(places, place{c.integer(rest, c.word, c.word), c.integer(rest, 2*c.word, 2)})
		}
		rest = rest[size:]
	}
	return places
}

// entry joins a chain. Each piece starts with the place of the next, and its own length.
func (c *catalog) entry(at place) (entry []byte, err error) {
	for seen := map[place]bool{}; at.page != 0 && at.offset != 0; {
		if at.page < 0 || at.page > c.pages || at.offset >= c.pageSize || seen[at] || len(entry) > len(c.body) {
			return nil, errCatalog
		}
		seen[at] = true
		link := c.page(at.page)[at.offset:]
		piece, ok := part(link, 4*c.word, c.integer(link, c.word+2, 2))
		if !ok {
			return nil, errCatalog
		}
		entry = append(entry, piece...)
		at = place{c.integer(link, 0, c.word), c.integer(link, c.word, 2)}
	}
	return entry, nil
}

// userFormat is an entry that PROC FORMAT made.
type userFormat struct {
	name           string // in upper case, and after a $ if it is for text
	ranges, labels int    // OTHER has a label and no range
	keyOffset      int    // what comes before the value, in a range of text longer than 16 bytes
	records        []byte // the ranges, and then the labels
}

func (c *catalog) formats() (map[string]userFormat, error) {
	formats := map[string]userFormat{}
	for _, at := range c.index() {
		entry, err := c.entry(at)
		if err != nil {
			return nil, err
		}
		if f, ok := c.parseFormat(entry); ok {
			formats[f.name] = f
		}
	}
	return formats, nil
}

func (c *catalog) parseFormat(entry []byte) (f userFormat, ok bool) {
	const extended, longNameSize = 0x08, 32
	flags := c.integer(entry, 2, 2)
	shift, start := 0, c.pick(106, 138)
	if flags&extended != 0 {
		shift = 4
		start += 20
	}
	name, _ := part(entry, 8, 8)
	if hasLongName := flags&c.pick(0x80, 0x20) != 0; hasLongName {
		name, _ = part(entry, start, longNameSize)
		start += longNameSize
	}
	f.name = strings.ToUpper(decodeText(name, nil))
	f.ranges = c.integer(entry, c.pick(38, 42)+shift, c.word)
	f.labels = c.integer(entry, c.pick(42, 50)+shift, c.word)
	f.keyOffset = c.integer(entry, c.pick(104, 124)+shift, c.pick(2, 4))
	f.records, ok = part(entry, start, len(entry)-start)
	return f, ok
}

// valueLabels returns the labels of a format's single values, and whether that is all of its labels.
func (c *catalog) valueLabels(f userFormat, decode func([]byte) string) (labels []table.ValueLabel, whole bool) {
	ranges, rest, ok := c.splitRanges(f)
	if !ok {
		return nil, false
	}
	const textAt = 10
	whole = true
	for i := range f.labels {
		if len(rest) < textAt {
			return nil, false
		}
		end := min(textAt+c.integer(rest, 8, 2), len(rest)) // SAS may count more than the entry holds.
		text := rest[textAt:end]
		rest = rest[min(end+1, len(rest)):]
		whole = whole && len(ranges[i]) > 0
		for _, stored := range ranges[i] {
			value, single := c.singleValue(f, stored, decode)
			if single {
				labels = append(labels, table.ValueLabel{Value: value, Label: decode(text)})
			}
			whole = whole && single
		}
	}
	return labels, whole
}

// splitRanges returns a format's ranges by the place of their label, and the labels' records.
// Ranges beyond the number of labels are room to spare.
func (c *catalog) splitRanges(f userFormat) (ranges map[int][][]byte, rest []byte, ok bool) {
	rest = f.records
	ranges = map[int][][]byte{}
	for i := range f.ranges {
		stored, ok := part(rest, 0, 6+c.integer(rest, 2, 2))
		if !ok {
			return nil, nil, false
		}
		rest = rest[len(stored):]
		if i >= f.labels {
			continue
		}
		label := c.integer(stored, 10+c.padding, 4)
		if label < 0 || label >= f.labels {
			return nil, nil, false
		}
		ranges[label] = append(ranges[label], stored)
	}
	return ranges, rest, f.ranges >= 0 && f.labels >= 0
}
