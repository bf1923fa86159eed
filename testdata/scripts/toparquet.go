//go:build ignore

// Command toparquet converts a CSV file for the test data:
//
//	go run testdata/scripts/toparquet.go IN.csv OUT.parquet
package main

import (
	"bytes"
	"context"
	"log"
	"os"

	"github.com/mi/mi/arrowio"
)

func main() {
	table, err := arrowio.Open(context.Background(), os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	var content bytes.Buffer
	if err := table.Write(context.Background(), &content, arrowio.Parquet); err != nil {
		log.Fatal(err)
	}
	if err := os.WriteFile(os.Args[2], content.Bytes(), 0o644); err != nil {
		log.Fatal(err)
	}
}
