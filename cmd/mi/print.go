package main

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
)

// printed is a result with the three ways to print it.
type printed interface {
	text() string
	records() [][]string
	printJSON(io.Writer) error
}

func (c *console) print(r printed, format outputFormat) error {
	c.stopProgress()
	switch format {
	case asJSON:
		return r.printJSON(c.out)
	case asCSV:
		return csv.NewWriter(c.out).WriteAll(r.records())
	default:
		var b strings.Builder
		for line := range strings.Lines(r.text()) {
			b.WriteString(paragraph(strings.TrimSuffix(line, "\n")))
		}
		_, err := io.WriteString(c.out, b.String())
		return err
	}
}

func printJSON[Document any](w io.Writer, document Document) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(document)
}

// csvNumber keeps every digit. R and pandas both read Inf and an empty cell.
func csvNumber(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return strings.TrimPrefix(strconv.FormatFloat(value, 'g', -1, 64), "+")
}

func csvNumbers(values ...float64) []string {
	cells := make([]string, len(values))
	for i, value := range values {
		cells[i] = csvNumber(value)
	}
	return cells
}
