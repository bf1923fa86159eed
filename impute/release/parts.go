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
// or nest that is done. Any number of processes can add parts and assemble them at once.
//
// There are no locks, which outlive a killed process or do not reach across a cluster's nodes. Instead every
// folder is filled under a name of its own and then renamed. The first to arrive is kept, and the others, having
// the same origin, are the same. A process that finds the parts gone looks for the release's receipt.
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
		return nil, noParts(dir)
	} else if err == nil && (p.Origin.Count < 1 || p.Origin.Count > MostTables) {
		err = fault.New(fault.InvalidRelease, "", "%s is damaged; delete it and start again", PartsDir(dir))
	}
	return p, err
}

func noParts(dir string) error {
	return fault.New(fault.InvalidRelease, "only", "%s: %w; make the parts with %s",
		filepath.Join(PartsDir(dir), recordName), fs.ErrNotExist, fault.Option("only"))
}

// StartParts is OpenParts, after making the directory if nobody has. The caller must check
// that the origin is then its own.
func StartParts(dir string, origin Origin) (*Parts, error) {
	if origin.Count < 1 || origin.Count > MostTables {
		return nil, fault.New(fault.InvalidOption, "m", "a release cannot have %d parts", origin.Count)
	}
	if !exists(PartsDir(dir)) {
		stage, err := newStage(PartsDir(dir))
		if err != nil {
			return nil, err
		}
		if err := place(stage, func() error { return writeRecord(stage.dir, origin) }); err != nil {
			return nil, err
		}
	}
	p, err := OpenParts(dir)
	switch {
	case !errors.Is(err, fs.ErrNotExist):
		return p, err
	case exists(PartsDir(dir)) && !exists(filepath.Join(PartsDir(dir), recordName)):
		return nil, fault.New(fault.InvalidRelease, "",
			"%s has no %s; delete it and start again", PartsDir(dir), recordName)
	}
	return &Parts{Origin: origin, target: dir}, nil // Another process has just assembled them.
}

// place makes a folder appear whole. Another process may get there first, with the same.
func place(stage *stage, fill func() error) error {
	dir := stage.shown
	defer stage.discard()
	if err := fill(); err != nil {
		return stage.hide(fmt.Errorf("%s was not written: %w", dir, err))
	}
	durable.SyncDir(stage.dir)
	if err := os.Rename(stage.dir, dir); err != nil && !exists(dir) && !errors.Is(err, fs.ErrExist) {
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

// gone reports whether the parts were removed, perhaps to make way for those of another origin.
func (p *Parts) gone() bool {
	var current Origin
	return readRecord(PartsDir(p.target), &current) != nil || current != p.Origin
}

func (p *Parts) goneError() error {
	return fault.New(fault.OutputExists, "output",
		"%s was removed during this run, by hand or by another run with the same output; "+
			"let that one finish, or choose another name", PartsDir(p.target))
}

// Add makes some parts from a release that has their origin. It stops early, without an error, if another
// process assembles the release meanwhile.
func (p *Parts) Add(ctx context.Context, r *Release, numbers []int, options WriteOptions) error {
	step := parallel.Counter(len(numbers)*r.Manifest.R, options.Progress)
	each := options
	each.Threads = max(parallel.Workers(options.Threads, MostTables)/max(len(numbers), 1), 1)
	err := parallel.For(ctx, r.Manifest.tablesAtOnce(options.Threads, len(numbers)), len(numbers), func(_, i int) error {
		if exists(p.folder(numbers[i])) {
			for range r.Manifest.R {
				step()
			}
			return nil
		}
		stage, err := p.stagePart(numbers[i])
		if err != nil {
			return err
		}
		return place(stage, func() error { return p.writePart(ctx, r, numbers[i], stage.dir, each, step) })
	})
	// A late process may have made the directory again, so a file that vanished is as much a sign as its absence.
	if err == nil || ctx.Err() != nil || !p.gone() && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	switch {
	case checkReceipt(p.target, p.Origin, true) == nil:
		return nil
	case p.gone():
		return p.goneError()
	}
	return err
}

// stagePart makes a stage inside the parts' directory, and never the directory itself. It checks the origin
// afterwards: from then on the stage goes wherever that directory does, so it cannot land among other parts.
func (p *Parts) stagePart(number int) (*stage, error) {
	folder := p.folder(number)
	s := &stage{dir: durable.Partial(folder), target: folder, shown: folder}
	if err := os.Mkdir(s.dir, 0o777); err != nil {
		return nil, s.hide(err)
	}
	if p.gone() {
		s.discard()
		return nil, s.hide(fmt.Errorf("%s: %w", PartsDir(p.target), fs.ErrNotExist))
	}
	return s, nil
}

// writePart writes a part's tables and record to dir, and calls step after each table.
func (p *Parts) writePart(ctx context.Context, r *Release, number int, dir string, options WriteOptions, step func()) error {
	draws := r.Manifest.R
	record := part{Origin: p.Origin, Manifest: r.Manifest, Logs: make([]Log, draws)}
	record.Files = make([]file, draws)
	folder := durable.NewFolder(dir)
	err := parallel.For(ctx, r.Manifest.tablesAtOnce(options.Threads, draws), draws, func(_, draw int) error {
		defer step()
		table := (number-1)*draws + draw + 1
		err := r.writeTable(ctx, folder, table, options, &record.Files[draw], &record.contents)
		if err == nil && r.logs != nil {
			record.Logs[draw] = *r.log(table - 1)
		}
		return err
	})
	if err == nil {
		err = writeRecord(dir, record)
	}
	return cmp.Or(err, folder.Wait())
}

// Assemble checks the parts, seals them as the release and removes them. It returns the manifest.
// If another process has sealed the same parts, before or meanwhile, it does as [Assembled] does.
func (p *Parts) Assemble(ctx context.Context, options WriteOptions) (Manifest, error) {
	var manifest Manifest
	records, err := p.check(ctx, options.Threads)
	if err == nil {
		manifest, err = p.seal(ctx, records, options)
	} else if options.Force && !p.gone() { // The release that is there was to be replaced.
		return Manifest{}, err
	}
	if err != nil && ctx.Err() == nil {
		// The order matters: the parts go only after the release has appeared.
		// They may be there again, and incomplete, if a late process has started on them.
		gone := p.gone()
		if checkReceipt(p.target, p.Origin, true) == nil {
			manifest, err = Assembled(ctx, p.target, p.Origin, true, options)
		} else if gone {
			err = p.goneError()
		}
	}
	if err != nil {
		return Manifest{}, err
	}
	if !p.gone() {
		durable.Remove(PartsDir(p.target))
	}
	return manifest, nil
}

// seal publishes the release that the records describe.
func (p *Parts) seal(ctx context.Context, records []part, options WriteOptions) (Manifest, error) {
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
	// The receipt comes first, so that no crash leaves the release without one.
	var staged string
	accept := options.Accept
	options.Accept = func(written *Release) error {
		if accept != nil {
			if err := accept(written); err != nil {
				return err
			}
		}
		return p.writeReceipt(staged)
	}
	err := r.publish(ctx, p.target, options, func(stage *durable.Folder) (contents, error) {
		staged = stage.Path
		return all, parallel.For(ctx, options.Threads, len(records), func(_, i int) (err error) {
			for _, f := range records[i].all() {
				err = cmp.Or(err, durable.Link(filepath.Join(p.folder(i+1), f.Name), filepath.Join(staged, f.Name)))
			}
			return err
		})
	})
	if err != nil {
		return Manifest{}, err
	}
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
