package job

import (
	"fmt"
	"strings"

	"github.com/mi/mi/internal/profile"
)

// draftDesign leaves every key in a comment: a wrong design gives wrong standard errors, and no error.
func draftDesign(b *strings.Builder, d profile.Design) {
	b.WriteString("\n[design]\n")
	draftRole(b, "weights", d.Weights)
	draftRole(b, "strata", d.Strata)
	draftRole(b, "psu", d.PSU)
	if len(d.PSU) > 0 && len(d.SSU) > 0 {
		draftRole(b, "ssu", d.SSU)
	}
	if len(d.Replicates) == 0 {
		return
	}
	if len(d.Strata)+len(d.PSU) > 0 {
		b.WriteString("# Replicate weights take the place of strata and PSUs; use one or the other.\n")
	}
	r := d.Replicates[0]
	fmt.Fprintf(b, "# replicates = %s # %s\n", quoted(r.Pattern), r.Reason)
	for _, other := range d.Replicates[1:] {
		fmt.Fprintf(b, "#   or %s: %s\n", quoted(other.Pattern), other.Reason)
	}
	if r.Method == "" {
		b.WriteString("# replicate_method = \"\" # the values do not show it; see the survey's documentation\n")
	} else {
		fmt.Fprintf(b, "# replicate_method = %q # %s\n", r.Method, r.MethodReason)
	}
	if r.Fay > 0 {
		fmt.Fprintf(b, "# fay = %v\n", r.Fay)
	}
	if r.Multipliers {
		b.WriteString("# replicate_multipliers = true # they average 1 in each row\n")
	}
}

func draftRole(b *strings.Builder, key string, guesses []profile.Guess) {
	const mostShown = 6
	if len(guesses) == 0 {
		fmt.Fprintf(b, "# %s = \"\"\n", key)
		return
	}
	fmt.Fprintf(b, "# %s = %s # %s\n", key, quoted(guesses[0].Column), guesses[0].Reason)
	for _, other := range guesses[1:min(len(guesses), mostShown)] {
		fmt.Fprintf(b, "#   or %s: %s\n", quoted(other.Column), other.Reason)
	}
}
