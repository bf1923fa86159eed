package arrowio

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/check"
)

func TestErrorsHaveACodeAndAnOption(t *testing.T) {
	folder := t.TempDir()
	readX := func(options ReadOptions, content string) error {
		path := filepath.Join(folder, "data")
		check.OK(t, os.WriteFile(path, []byte(content), 0o600))
		data, err := options.Open(t.Context(), path)
		if err != nil {
			return err
		}
		defer data.Close()
		_, err = data.Column("x")
		return err
	}
	data, err := NewTable(Integers("x", []float64{2.5}))
	check.OK(t, err)
	_, absent := Open(t.Context(), filepath.Join(folder, "absent"))
	_, twice := data.Select("x", "x")
	for _, c := range []struct {
		err    error
		code   fault.Code
		option fault.Option
	}{
		{absent, fault.CannotRead, ""},
		{readX(ReadOptions{}, "PAR1 cut short"), fault.CannotRead, ""},
		{readX(ReadOptions{}, "x,y\n1,2\n3\n"), fault.CannotRead, "header_line"},
		{readX(ReadOptions{}, "1,2\n3,4\n"), fault.AmbiguousFile, "header_line"},
		{readX(ReadOptions{}, "x;y\n1,234;1\n"), fault.AmbiguousFile, "decimal"},
		{readX(ReadOptions{}, "x\n\xcc\xee\xf1\xea\n"), fault.AmbiguousFile, "encoding"},
		{readX(ReadOptions{Separator: "ab"}, "x\n1\n"), fault.InvalidOption, "separator"},
		{readX(ReadOptions{Encoding: "runes"}, "x\n1\n"), fault.InvalidOption, "encoding"},
		{readX(ReadOptions{}, "y\n1\n"), fault.UnknownColumn, ""},
		{twice, fault.InvalidData, ""},
		{data.Write(t.Context(), io.Discard, Parquet), fault.InvalidData, ""},
		{data.Write(t.Context(), io.Discard, "xpt"), fault.InvalidOption, "format"},
		{data.Save(t.Context(), filepath.Join(folder, "out.dta.gz"), SaveOptions{}), fault.InvalidOption, "output"},
		{data.Save(t.Context(), filepath.Join(folder, "absent", "out.csv"), SaveOptions{}), fault.CannotWrite, ""},
	} {
		got, ok := errors.AsType[*fault.Error](c.err)
		if !ok || got.Code != c.code || got.Option != c.option {
			t.Errorf("%v: want the code %s and the option %q", c.err, c.code, string(c.option))
		} else if strings.Contains(c.err.Error(), " --") {
			t.Errorf("%v: it names a flag", c.err)
		}
	}
}

func TestCancellationIsNoFault(t *testing.T) {
	data, err := NewTable(Floats("x", []float64{1}))
	check.OK(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, f := range writable() {
		err := data.Write(ctx, io.Discard, Format(f.Name))
		if _, isFault := errors.AsType[*fault.Error](err); isFault || !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", f.Name, err)
		}
	}
}
