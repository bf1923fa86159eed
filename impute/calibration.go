package impute

import (
	"context"
	"fmt"
	"slices"

	"github.com/mi/mi/analysis/survey"
	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/fault"
	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/kind"
)

// Models are fitted under the sampling weights. A release only records the totals, and its analysis calibrates.
// What is here makes sure that it can.

// runCalibrated is run for a plan with population totals.
func runCalibrated(ctx context.Context, table *arrowio.Table, plan Plan, options Options) (_ *release.Release, err error) {
	if plan.Design, err = plan.Design.LoadTotals(ctx); err != nil {
		return nil, err
	}
	if plan.traits().NewUnits {
		return nil, fault.New(fault.Unsupported, "calibrate", "a full release has no weights to calibrate, and its "+
			"synthesis cannot allow for calibration; leave out %s, or use %s",
			fault.Option("calibrate"), fault.Set("kind", release.Partial))
	}
	made, err := run(ctx, table, plan, options)
	if err != nil {
		return nil, err
	}
	m := &made.Manifest
	name := filledCalibrationColumn(m)
	switch {
	case name != "" && kind.Of(m.Kind).NeedsLikelihood():
		return nil, fault.New(fault.Unsupported, "calibrate", "the calibration variable %q would be imputed, which the "+
			"rule of a %s release cannot allow for; leave out its margin, or use %s", name, m.Kind, useMultiple)
	case !calibratesEachTable(m):
		_, err = survey.New(ctx, table, plan.Design)
	}
	return made, err
}

// filledCalibrationColumn returns a calibration variable that has imputed or synthetic values, or "".
func filledCalibrationColumn(m *release.Manifest) string {
	columns := m.Design.CalibrationColumns()
	for _, v := range m.Variables {
		if v.Imputed > 0 && slices.Contains(columns, v.Name) {
			return v.Name
		}
	}
	return ""
}

// calibratesEachTable reports whether the input cannot stand for the release's tables.
func calibratesEachTable(m *release.Manifest) bool {
	return filledCalibrationColumn(m) != "" || m.Design.Calibrated() && kind.Of(m.Kind).Validated
}

// checkingCalibration returns a maker that fails for a table which cannot be calibrated.
func checkingCalibration(m *release.Manifest, maker release.Maker) release.Maker {
	if !calibratesEachTable(m) {
		return maker
	}
	return func(ctx context.Context, number int) (*arrowio.Table, release.Log, error) {
		table, log, err := maker(ctx, number)
		if err != nil {
			return nil, log, err
		}
		if _, err := survey.New(ctx, table, m.Design); err != nil {
			return nil, log, fmt.Errorf("imputation %d: %w", number, err)
		}
		return table, log, nil
	}
}
