package rule

import "testing"

// The values of the weights are checked against R in package combine. This is what any row must satisfy.
func TestEveryRowIsConsistent(t *testing.T) {
	layout := Layout{M: 5, R: 3, SizeRatio: 2}
	for i, name := range Names[string]() {
		r := table[i]
		if Of(name).Source != r.Source || r.Source == "" || r.Total == "" {
			t.Errorf("%s is listed twice, or has no words for the report", name)
		}
		if r.Weights == nil {
			if r.Pools || r.TwoStage || r.Fallback != nil {
				t.Errorf("%s has no weights, and cannot pool", name)
			}
			continue
		}
		w := r.Weights(layout)
		if r.TwoStage != (w.W != 0) || w.B != 0 && !r.Pools || r.NoSamplingShare != (w.U != 1) {
			t.Errorf("%s has the weights %+v, which contradict its traits", name, w)
		}
		if subtracts(w) != (r.Fallback != nil) {
			t.Errorf("%s must have a fallback if and only if it subtracts", name)
		} else if r.Fallback != nil && subtracts(r.Fallback(layout)) {
			t.Errorf("the fallback of %s subtracts too", name)
		}
	}
}

func subtracts(w Weights) bool { return min(w.U, w.B, w.W) < 0 }
