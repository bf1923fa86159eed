package job

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mi/mi/arrowio"
	"github.com/mi/mi/internal/check"
)

const twoTypesOfRecord = `<codeBook><fileDscr><fileTxt><fileStrc><recGrp rectype="H"/><recGrp rectype="P"/></fileStrc>
</fileTxt></fileDscr><dataDscr><var name="RECTYPE"><location StartPos="1" width="1"/></var>
<var name="Y" dcml="1" rectype="P"><location StartPos="2" width="2"/></var></dataDscr></codeBook>`

func put(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	check.OK(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestASheetBelongsToTheInputAlone(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "a.dat", "H\nP12\n")
	j := Job{
		Input:   put(t, dir, "a.xml", twoTypesOfRecord),
		Frame:   put(t, dir, "frame.csv", "x\nnone\n2\n"),
		Reading: arrowio.ReadOptions{Sheet: "P", Missing: []string{"none"}},
	}
	_, closeAll, err := j.open(t.Context())
	check.OK(t, err)
	x, err := j.Plan.SamplingFrame.Column("x")
	check.OK(t, err)
	if x.Type() != arrowio.Integer {
		t.Error("the words for missing were not applied to the frame")
	}
	closeAll()

	j.Frame = j.Input
	_, closeAll, err = j.open(t.Context())
	defer closeAll()
	check.Error(t, err, "applies to the input alone")
}

func TestPartsNoticeAChangeToEitherFileOfAnExtract(t *testing.T) {
	for _, name := range []string{"a.xml", "a.dat"} {
		dir := t.TempDir()
		digests := map[string]bool{}
		for _, files := range [][2]string{
			{twoTypesOfRecord, "H\nP12\n"},
			{twoTypesOfRecord, "H\nP13\n"},
			{strings.Replace(twoTypesOfRecord, `dcml="1"`, `dcml="2"`, 1), "H\nP12\n"},
		} {
			put(t, dir, "a.xml", files[0])
			put(t, dir, "a.dat", files[1])
			origin, err := Job{Input: filepath.Join(dir, name)}.origin()
			check.OK(t, err)
			digests[origin.Input] = true
		}
		if len(digests) != 3 {
			t.Errorf("%s: three inputs have %d digests", name, len(digests))
		}
	}
}

func TestADashIsStandardInput(t *testing.T) {
	j, err := Load(put(t, t.TempDir(), "job.toml", "input = \"-\"\noutput = \"release\"\n"))
	check.OK(t, err)
	if j.Input != "-" {
		t.Errorf("the input is %s", j.Input)
	}
}
