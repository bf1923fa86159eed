package labelled

import (
	"slices"
	"strings"
	"testing"

	"github.com/mi/mi/internal/check"
	"github.com/mi/mi/internal/format"
)

func TestReadWholeWarnsOfAnEncodingAssumedForCells(t *testing.T) {
	oneCell := func(content []byte, decode Decoder) (*Dataset, error) {
		texts := func() ([]string, error) { return []string{decode(content)}, nil }
		return &Dataset{Rows: 1, Variables: []Variable{{Name: "s", Kind: Text, Texts: texts}}}, nil
	}
	for content, want := range map[string][]string{"caf\xe9": {format.AssumedEncoding}, "café": nil} {
		data, err := ReadWhole(format.Input{Content: strings.NewReader(content)}, oneCell)
		check.OK(t, err)
		if !slices.Equal(data.Warnings(), want) {
			t.Errorf("%q gave %q, want %q", content, data.Warnings(), want)
		}
	}
}
