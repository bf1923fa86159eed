package survey

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/suggest"
	"github.com/mi/mi/internal/calibration"
	"github.com/mi/mi/internal/frame"
)

// Total is the population's count in a level of a variable or, with no level, its sum of that variable.
// The variable "a:b" crosses two columns, and has levels such as "north:2". The total of "(Intercept)" is
// the population's size.
type Total struct {
	Variable string  `json:"variable"`
	Level    string  `json:"level,omitempty"`
	Total    float64 `json:"total"`
}

// CalibrationMethod is how weights are brought to the totals. On one margin of counts, each is post-stratification.
type CalibrationMethod string

// The methods, with the ratio of a new weight to the old.
const (
	CalibrateLinear CalibrationMethod = "linear" // 1 + x'λ; the default
	CalibrateRaking CalibrationMethod = "raking" // exp(x'λ)
)

// LoadTotals returns the spec with the totals of its Calibrate file, if it names one, in place of that name.
func (s Spec) LoadTotals(ctx context.Context) (Spec, error) {
	if s.Calibrate == "" {
		return s, nil
	}
	totals, err := calibration.Read(ctx, s.Calibrate)
	if err != nil {
		return s, fault.Default(fault.InvalidDesign, err)
	}
	s.Calibrate = ""
	s.Totals = make([]Total, len(totals))
	for i, t := range totals {
		s.Totals[i] = Total(t)
	}
	return s, nil
}

// Calibrated reports whether the spec has population totals, or a file of them.
func (s Spec) Calibrated() bool { return s.Calibrate != "" || len(s.Totals) > 0 }

// Uncalibrated returns the spec without its calibration.
func (s Spec) Uncalibrated() Spec { return s.calibratedAs(Spec{}) }

func (s Spec) calibratedAs(other Spec) Spec {
	s.Calibrate = other.Calibrate
	s.Totals = other.Totals
	s.CalibrateMethod = other.CalibrateMethod
	s.CalibrateBounds = other.CalibrateBounds
	return s
}

// CalibrationColumns returns the columns that the Totals are of. Unlike the design's own, they may be imputed.
func (s Spec) CalibrationColumns() []string {
	var columns []string
	for _, t := range s.Totals {
		for _, name := range calibration.ColumnsOf(t.Variable) {
			if !slices.Contains(columns, name) {
				columns = append(columns, name)
			}
		}
	}
	return columns
}

func (s Spec) checkCalibration() error {
	methods := []CalibrationMethod{CalibrateLinear, CalibrateRaking}
	bounds := s.CalibrateBounds
	switch {
	case !s.Calibrated() && (s.CalibrateMethod != "" || len(bounds) > 0):
		return errMissing("calibrate", "there are no population totals to calibrate to; name their file with %s")
	case !slices.Contains(methods, cmp.Or(s.CalibrateMethod, CalibrateLinear)):
		return fault.New(fault.InvalidOption, "calibrate_method", "unknown method of calibration %q; %s",
			s.CalibrateMethod, suggest.Hint(s.CalibrateMethod, methods))
	case len(bounds) == 0:
	case len(bounds) != 2 || !(bounds[0] < bounds[1] && bounds[1] > 0) || !frame.IsFinite(bounds[1]-bounds[0]):
		return fault.New(fault.InvalidOption, "calibrate_bounds", "the bounds on the ratio of new weight to old must be "+
			"two finite numbers, the lower first, as in %s", fault.Set("calibrate_bounds", "0.3,3"))
	}
	return nil
}

func (s Spec) calibrationMethod() calibration.Method {
	method := calibration.Method{Raking: s.CalibrateMethod == CalibrateRaking, Low: math.Inf(-1), High: math.Inf(1)}
	if len(s.CalibrateBounds) == 2 {
		method.Low, method.High = s.CalibrateBounds[0], s.CalibrateBounds[1]
	}
	return method
}
