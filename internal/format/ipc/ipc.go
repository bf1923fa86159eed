// Package ipc reads and writes Arrow's two interprocess formats.
package ipc

import (
	"github.com/mi/mi/internal/format"
)

// File is the format with a footer, also called Feather version 2.
var File = format.Format{
	Name:       "arrow",
	Title:      "Arrow",
	Extensions: []string{".arrow", ".feather"},
	Recognize:  format.Signature("ARROW1\x00"),
	Read:       readFile,
	Write:      writeFile,
}

// Stream is the format that is read from start to end.
var Stream = format.Format{
	Name:       "arrows",
	Title:      "Arrow",
	Extensions: []string{".arrows"},
	Recognize:  format.Signature("\xff\xff\xff\xff"),
	Read:       readStream,
	Write:      writeStream,
}
