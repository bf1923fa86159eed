package release_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mi/mi/impute/release"
)

func ExampleOpen() {
	source, err := release.Open("../../testdata/releases/v1-nested")
	if err != nil {
		log.Fatal(err)
	}
	table, err := source.Table(context.Background(), 1)
	if err != nil {
		log.Fatal(err)
	}
	defer table.Close()
	fmt.Println(source.Manifest.Kind, source.Manifest.Tables(), table.Rows(), table.Has(release.FlagColumn("income")))
	// Output: nested 4 160 true
}
