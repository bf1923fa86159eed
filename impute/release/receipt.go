package release

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
)

// receipt says which parts a release was assembled from, once they are gone. It lies beside the release,
// which must have the bytes that one run writes. It holds only digests, since a seed may be secret.
type receipt struct {
	Origin   string `json:"origin"`
	Unseeded string `json:"origin_without_seed"`
	Manifest string `json:"manifest"`
}

func receiptPath(dir string) string {
	parent, name := filepath.Split(filepath.Clean(dir))
	return filepath.Join(parent, "."+name+".assembled")
}

// receiptFor returns the receipt that the release in dir would have, if it had this origin.
func receiptFor(dir string, origin Origin) (receipt, error) {
	manifest, err := os.ReadFile(filepath.Join(dir, ManifestName))
	unseeded := fmt.Sprintf("%q %q %d", origin.Input, origin.Plan, origin.Count)
	return receipt{
		Origin:   fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%s %d", unseeded, origin.Seed))),
		Unseeded: fmt.Sprintf("%x", sha256.Sum256([]byte(unseeded))),
		Manifest: fmt.Sprintf("%x", sha256.Sum256(manifest)),
	}, err
}

// writeReceipt is for the staged release that is about to become the target.
func (p *Parts) writeReceipt(stage string) error {
	r, err := receiptFor(stage, p.Origin)
	if err != nil {
		return err
	}
	return durable.WriteFile(receiptPath(p.target), func(w io.Writer) error { return json.NewEncoder(w).Encode(r) })
}

// checkReceipt returns an error unless the release at dir was assembled from parts of this origin.
func checkReceipt(dir string, origin Origin, seeded bool) error {
	var got receipt
	text, err := os.ReadFile(receiptPath(dir))
	if err != nil || json.Unmarshal(text, &got) != nil {
		return noParts(dir)
	}
	want, err := receiptFor(dir, origin)
	if err != nil || got.Manifest != want.Manifest {
		return noParts(dir)
	}
	if origin != (Origin{}) && (got.Unseeded != want.Unseeded || seeded && got.Origin != want.Origin) {
		return fault.New(fault.OutputExists, "force",
			"%s was assembled from another input, plan or seed; run the job again with %s", dir, fault.Option("force"))
	}
	return nil
}

// Assembled stands in for [Parts.Assemble] when that has been done already. It checks that the release at dir
// is whole and was assembled from parts of this origin, passes it to options.Accept, and returns its manifest
// as published. The origin's seed counts only if seeded, and a zero origin matches any.
func Assembled(ctx context.Context, dir string, origin Origin, seeded bool, options WriteOptions) (Manifest, error) {
	if err := checkReceipt(dir, origin, seeded); err != nil {
		return Manifest{}, err
	}
	if _, err := Verify(ctx, dir, options.Threads); err != nil {
		return Manifest{}, err
	}
	d, err := readDocument(dir)
	if err != nil {
		return Manifest{}, err
	}
	if options.Accept != nil {
		err = options.Accept(d.release(dir, false))
	}
	return d.Manifest, err
}
