package job

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/mi/mi/impute/release"
	"github.com/mi/mi/internal/check"
)

func TestPartsRefuseWhatCannotBeReadAgain(t *testing.T) {
	for _, path := range []string{"-", os.DevNull} {
		j := Job{Input: path, Output: filepath.Join(t.TempDir(), "release"), Resumable: true}
		_, err := j.Run(t.Context(), nil)
		check.Error(t, err, "is a pipe", "save it to a file")
	}
}

func TestOriginFollowsContentNotPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	write := func(path, content string) {
		check.OK(t, os.MkdirAll(filepath.Dir(path), 0o777))
		check.OK(t, os.WriteFile(path, []byte(content), 0o666))
	}
	j := Job{Input: "data.sas7bdat", Frame: "frame", Validation: "extract.xml"}
	write(j.Validation, `<codeBook><dataDscr><var name="A"><location StartPos="1" EndPos="1" width="1"/></var></dataDscr></codeBook>`)
	j.Reading.Catalog = "named.sas7bcat"
	for _, path := range []string{j.Input, j.Reading.Catalog, "extract.dat", "frame/year=2020/0.parquet"} {
		write(path, "first")
	}
	origin := func() release.Origin {
		origin, err := j.origin()
		check.OK(t, err)
		return origin
	}

	relative := origin()
	for _, path := range []*string{&j.Input, &j.Frame, &j.Reading.Catalog} {
		var err error
		*path, err = filepath.Abs(*path)
		check.OK(t, err)
	}
	if origin() != relative {
		t.Error("absolute paths change the origin")
	}
	for name, change := range map[string]func(){
		"the named catalog":         func() { write("named.sas7bcat", "second") },
		"a catalog beside the data": func() { write("data.sas7bcat", "first") },
		"a codebook's data":         func() { write("extract.dat", "second") },
		"a partition's key":         func() { check.OK(t, os.Rename("frame/year=2020", "frame/year=2021")) },
	} {
		before := origin()
		change()
		if origin() == before {
			t.Errorf("%s is not part of the origin", name)
		}
	}
}
