package arrowio

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/mi/mi/fault"
	"github.com/mi/mi/internal/format"
	"github.com/mi/mi/internal/table"
)

// packedFile is the data file in a gzip or zip.
type packedFile struct {
	name    string
	content format.Content
}

// unpack returns nil for a file that is neither a gzip nor a zip of data, such as a workbook.
func unpack(ctx context.Context, content format.Content, head, name string) (*packedFile, error) {
	switch {
	case strings.HasPrefix(head, "\x1f\x8b"):
		return gunzip(ctx, content, name)
	case strings.HasPrefix(head, "PK\x03\x04"):
		return unzip(ctx, content, name)
	}
	return nil, nil
}

func gunzip(ctx context.Context, content format.Content, name string) (*packedFile, error) {
	packed := &countedContent{content: content}
	reader, err := gzip.NewReader(bufio.NewReader(io.NewSectionReader(packed, 0, content.Size())))
	if err != nil {
		return nil, table.Damaged(err)
	}
	var length [4]byte                                 // A gzip ends in that of its last member, modulo 2³².
	_, _ = content.ReadAt(length[:], content.Size()-4) // It is only a guess.
	expected := plausibleLength(uint64(binary.LittleEndian.Uint32(length[:])), content)
	return expand(ctx, reader, packed, strings.TrimSuffix(strings.ToLower(name), ".gz"), expected)
}

func unzip(ctx context.Context, content format.Content, name string) (*packedFile, error) {
	packed := &countedContent{content: content}
	archive, err := zip.NewReader(packed, content.Size())
	if err != nil && strings.EqualFold(path.Ext(name), ".zip") {
		return nil, table.Damaged(err)
	} else if err != nil || slices.ContainsFunc(archive.File, marksDocument) {
		return nil, nil
	}
	file, err := onlyDataFile(archive.File)
	if err != nil {
		return nil, err
	}
	const encrypted = 1
	reader, err := file.Open()
	if file.Flags&encrypted != 0 || errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("%q in it has a password, or a compression other than Deflate; unpack it first", file.Name)
	} else if err != nil {
		return nil, table.Damaged(err)
	}
	defer reader.Close()
	return expand(ctx, reader, packed, file.Name, plausibleLength(file.UncompressedSize64, content))
}

// marksDocument reports whether a file shows its zip to be an Office or OpenDocument file.
func marksDocument(file *zip.File) bool {
	return slices.Contains([]string{"[Content_Types].xml", "_rels/.rels", "xl/workbook.xml", "mimetype"}, file.Name)
}

// notData matches folders, hidden files, and the documents and programs that come with data.
var notData = regexp.MustCompile(`(?i)/$|(^|/)(\.[^/]*|(readme|licen[cs]e)(\.txt)?)$|\.(pdf|docx?|rtf|html?|md|do|sps|sas|r)$`)

func onlyDataFile(files []*zip.File) (*zip.File, error) {
	files = slices.DeleteFunc(slices.Clone(files), func(file *zip.File) bool { return notData.MatchString(file.Name) })
	switch len(files) {
	case 0:
		return nil, errors.New("it is a zip archive with no data file in it")
	case 1:
		return files[0], nil
	}
	return nil, fault.New(fault.AmbiguousFile, "",
		"it is a zip archive of %d files that may be data, such as %q and %q; unpack it, and name one",
		len(files), files[0].Name, files[1].Name)
}

// plausibleLength is the length that a file declares of its content, or 0 if that is more than data usually expand to.
func plausibleLength(declared uint64, packed format.Content) int64 {
	const usualExpansion = 30
	if declared > usualExpansion*uint64(packed.Size()) {
		return 0
	}
	return int64(declared)
}

func expand(
	ctx context.Context, reader io.Reader, packed *countedContent, name string, expected int64,
) (*packedFile, error) {
	var size int64
	all, err := format.ReadExpecting(readerFunc(func(p []byte) (int, error) {
		if err := format.CheckExpansion(float64(packed.read), float64(size), "unpack it first"); err != nil {
			return 0, err
		} else if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		n, err := reader.Read(p)
		size += int64(n)
		if err != nil && !errors.Is(err, io.EOF) {
			err = table.Damaged(err)
		}
		return n, err
	}), expected)
	if err != nil {
		return nil, err
	}
	return &packedFile{name, unpackedContent{bytes.NewReader(all), all}}, nil
}

// unpackedContent lets a reader that needs the whole file have it without a copy.
type unpackedContent struct {
	*bytes.Reader
	all []byte
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// countedContent counts the bytes that have been read from it.
type countedContent struct {
	content io.ReaderAt
	read    int64
}

func (c *countedContent) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.content.ReadAt(p, offset)
	c.read += int64(n)
	return n, err
}
