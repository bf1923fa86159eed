package stata

import (
	"bytes"
	"testing"

	"github.com/mi/mi/internal/table"
)

func TestALabelOfAFractionOrTextIsNotGivenToAMissingCode(t *testing.T) {
	var v storedVariable
	v.Name = "x"
	v.Values = []table.ValueLabel{{Value: "1", Label: "one"}, {Value: ".a", Label: "refused"}, {Value: "1.5", Label: "half"}, {Value: "fm", Label: "text"}}
	written := valueLabels([]storedVariable{v}, fieldSizes{name: 129})
	for label, want := range map[string]bool{"one": true, "refused": true, "half": false, "text": false} {
		if bytes.Contains(written, []byte(label)) != want {
			t.Errorf("%q was written: %v", label, !want)
		}
	}
}
