package sas

import (
	"testing"

	"github.com/mi/mi/internal/format/formattest"
	"github.com/mi/mi/internal/format/stata"
)

func FuzzTransport(f *testing.F) {
	formattest.Fuzz(f, Transport, stata.Format, "haven/sas5.xpt", "haven/sas8.xpt")
}
