package release

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/base/durable"
	"github.com/mi/mi/internal/base/parallel"
	"github.com/mi/mi/internal/base/suggest"
)

// Parts is a release in the making: a directory beside it, with a folder for each imputation
// or nest that is done. Separate processes can each add one.
type Parts struct {
	Origin Origin
	target string
}

// Origin is what all the parts of a release must share.
type Origin struct {
	// Input and Plan are digests, in any form.
	Input string `json:"input"`
	Plan  string `json:"plan"`
	Seed  uint64 `json:"seed"`
	Count int    `json:"parts"`
}

// part is the record in a part's folder.
type part struct {
	Origin   Origin   `json:"origin"`
	Manifest Manifest `json:"manifest"`
	Logs     []Log    `json:"logs"`
	contents
}

const recordName = "record.json"

// PartsDir returns where the parts of the release at dir are kept.
func PartsDir(dir string) string { return filepath.Clean(dir) + ".parts" }

// OpenParts returns the parts of the release at dir. The error is fs.ErrNotExist if there are none.
func OpenParts(dir string) (*Parts, error) {
	p := &Parts{target: dir}
	err := readRecord(PartsDir(dir), &p.Origin)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.New(fault.InvalidRelease, "only", "%s: %w; make the parts with %s",
			filepath.Join(PartsDir(dir), recordName), fs.ErrNotExist, fault.Option("only"))
	} else if err == nil && (p.Origin.Count < 1 || p.Origin.Count > MostTables) {
		err = fault.New(fault.InvalidRelease, "", "%s is damaged; delete it and start again", PartsDir(dir))
	}
	return p, err
}

// StartParts is OpenParts, after making the directory if nobody has. The caller must check
// that the origin is then its own.
func StartParts(dir string, origin Origin) (*Parts, error) {
	if origin.Count < 1 || origin.Count > MostTables {
		return nil, fault.New(fault.InvalidOption, "m", "a release cannot have %d parts", origin.Count)
	}
	if !exists(PartsDir(dir)) {
		if err := place(PartsDir(dir), func(stage string) error { return writeRecord(stage, origin) }); err != nil {
			return nil, err
		}
	}
	return OpenParts(dir)
}

// place makes a folder appear whole. Another process may get there first, with the same.
func place(dir string, fill func(stage string) error) error {
	stage, err := newStage(dir)
	if err != nil {
		return err
	}
	defer stage.discard()
	if err := fill(stage.dir); err != nil {
		return stage.hide(fmt.Errorf("%s was not written: %w", dir, err))
	}
	durable.SyncDir(stage.dir)
	if err := os.Rename(stage.dir, dir); err != nil && !exists(dir) {
		return stage.hide(err)
	}
	durable.SyncDir(filepath.Dir(dir))
	return nil
}

func writeRecord[Record Origin | part](dir string, record Record) error {
	_, err := durable.Create(filepath.Join(dir, recordName), func(w io.Writer) error { return json.NewEncoder(w).Encode(record) })
	return err
}

func readRecord[Record Origin | part](dir string, record *Record) error {
	text, err := os.ReadFile(filepath.Join(dir, recordName))
	if err == nil && json.Unmarshal(text, record) != nil {
		return fault.New(fault.InvalidRelease, "", "%s is damaged; delete it and run again", dir)
	}
	return fault.Default(fault.CannotRead, err)
}

func (p *Parts) folder(number int) string {
	return filepath.Join(PartsDir(p.target), fmt.Sprintf("part-%03d", number))
}

// Missing lists the parts that are still to be made, from 1.
func (p *Parts) Missing() (numbers []int) {
	for number := 1; number <= p.Origin.Count; number++ {
		if !exists(p.folder(number)) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// Add makes some parts from a release that has their origin.
func (p *Parts) Add(ctx context.Context, r *Release, numbers []int, options WriteOptions) error {
	draws := r.Manifest.R
	step := parallel.Counter(len(numbers)*draws, options.Progress)
	return parallel.For(ctx, options.Threads, len(numbers), func(_, i int) error {
		return place(p.folder(numbers[i]), func(stage string) error {
			record := part{Origin: p.Origin, Manifest: r.Manifest, Logs: make([]Log, draws), contents: contents{Files: make([]file, draws)}}
			err := parallel.For(ctx, max(parallel.Workers(options.Threads, MostTables)/len(numbers), 1), draws, func(_, draw int) error {
				defer step()
				number := (numbers[i]-1)*draws + draw + 1
				err := r.writeTable(ctx, stage, number, options, &record.Files[draw], &record.contents)
				if err == nil && r.logs != nil {
					record.Logs[draw] = *r.log(number - 1)
				}
				return err
			})
			if err != nil {
				return err
			}
			return writeRecord(stage, record)
		})
	})
}

// Assemble checks the parts, seals them as the release and removes them. It returns the manifest.
func (p *Parts) Assemble(ctx context.Context, options WriteOptions) (Manifest, error) {
	records, err := p.check(ctx, options.Threads)
	if err != nil {
		return Manifest{}, err
	}
	r := &Release{Manifest: records[0].Manifest}
	all := contents{Shared: records[0].Shared, Replicates: records[0].Replicates}
	for _, record := range records {
		all.Files = append(all.Files, record.Files...)
		for i := range record.Logs {
			r.logs = append(r.logs, &record.Logs[i])
		}
	}
	if err := (&document{Manifest: r.Manifest.withReplicates(all), contents: all}).check(); err != nil || len(r.logs) != len(all.Files) {
		return Manifest{}, fault.New(fault.InvalidRelease, "",
			"%s is damaged; delete it and start again: %w", PartsDir(p.target), cmp.Or(err, fs.ErrInvalid))
	}
	err = r.publish(ctx, p.target, options, func(stage string) (contents, error) {
		return all, parallel.For(ctx, options.Threads, len(records), func(_, i int) (err error) {
			for _, f := range records[i].all() {
				err = cmp.Or(err, durable.Link(filepath.Join(p.folder(i+1), f.Name), filepath.Join(stage, f.Name)))
			}
			return err
		})
	})
	if err != nil {
		return Manifest{}, err
	}
	durable.Remove(PartsDir(p.target))
	return r.FinalManifest(ctx)
}

func (p *Parts) check(ctx context.Context, threads int) ([]part, error) {
	if missing := p.Missing(); len(missing) > 0 {
		names := make([]string, len(missing))
		for i, number := range missing {
			names[i] = strconv.Itoa(number)
		}
		return nil, fault.New(fault.InvalidRelease, "",
			"%s lacks %d of its %d parts (%s); run the job again, which makes only those",
			PartsDir(p.target), len(missing), p.Origin.Count, suggest.List(names))
	}
	records := make([]part, p.Origin.Count)
	return records, parallel.For(ctx, threads, len(records), func(_, i int) error {
		err := readRecord(p.folder(i+1), &records[i])
		if err == nil && records[i].Origin != p.Origin {
			return fault.New(fault.InvalidRelease, "",
				"%s was made from another input, plan or seed; delete it and run again", p.folder(i+1))
		}
		for _, f := range records[i].all() {
			if err == nil && f.verify(p.folder(i+1)) != nil {
				err = fault.New(fault.InvalidRelease, "",
					"%s is missing or has changed; delete its folder and run again",
					filepath.Join(p.folder(i+1), f.Name))
			}
		}
		return err
	})
}
