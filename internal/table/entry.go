package table

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/mi/mi/fault"
)

// Entry is a column in whichever forms it has been needed so far. Tables derived from one
// another share entries, and so share that work.
type Entry struct {
	field  arrow.Field                 // as declared; Type is nil when the file declares none
	read   func() (arrow.Array, error) // nil for a column made in memory
	stored Encoded                     // if its file can lend the bytes
	cells  *Cells                      // if it was read as text

	// deferred is set for a column in memory whose values are made when they are needed.
	deferred *Deferred

	// For Table.Undated: another reader, if it needs one, and the mark of an entry that it made.
	readUndated func() (arrow.Array, error)
	timeless    bool

	decodeOnce sync.Once
	column     *Column
	decodeErr  error

	keepOnce sync.Once
	kept     arrow.Array
	keepErr  error

	encodeOnce sync.Once
	isEncoded  atomic.Bool
	encoded    Encoded
	encodeErr  error
}

// Encoded is a column in the bytes of some format. The table only carries it, from that format's
// reader to its writer, which recognises its own type.
type Encoded interface {
	// Decode returns the exact values.
	Decode() (arrow.Array, error)
	// HasValues is false for a column that is of type Other without being decoded.
	HasValues() bool
}

// ErrOnlyCarried is wrapped by the error of a column that is sound, but that no array can hold. Its type is Other.
var ErrOnlyCarried = errors.New("it can only be carried into a Parquet file")

// NewEntry returns a column that is read when it is asked for, perhaps more than once and
// from several goroutines. The field's Type may be nil, to leave it to the values.
func NewEntry(field arrow.Field, read func() (arrow.Array, error)) *Entry {
	return &Entry{field: field, read: read}
}

// EncodedEntry returns a column whose bytes a writer may copy.
func EncodedEntry(field arrow.Field, stored Encoded) *Entry {
	return &Entry{field: field, read: stored.Decode, stored: stored}
}

// TextEntry returns a column that takes its type from its cells, and remembers their spelling.
func TextEntry(name string, cells *Cells) *Entry {
	return &Entry{field: cells.field(name), read: cells.Array, cells: cells}
}

// Field returns the name, metadata and declared type.
func (e *Entry) Field() arrow.Field { return e.field }

// WithMetadata returns a file's column, not yet decoded, with more metadata.
func (e *Entry) WithMetadata(more arrow.Metadata) *Entry {
	field := e.field
	field.Metadata = arrow.NewMetadata(
		slices.Concat(field.Metadata.Keys(), more.Keys()), slices.Concat(field.Metadata.Values(), more.Values()))
	return &Entry{field: field, read: e.read, cells: e.cells, readUndated: e.readUndated}
}

// Stored returns the column as its file holds it, or nil.
func (e *Entry) Stored() Encoded { return e.stored }

// InMemory reports whether the entry was made from a Column, as a filled one is.
func (e *Entry) InMemory() bool { return e.read == nil }

// Replaced returns the stored column that one in memory took its type from, or nil.
func (e *Entry) Replaced() Encoded {
	if !e.InMemory() {
		return nil
	}
	if e.deferred != nil {
		return e.deferred.Like.stored
	}
	return e.column.stored
}

// EncodeOnce returns what its first caller's function returned. The imputations of a release share
// most of their columns, which are thus encoded once for all.
func (e *Entry) EncodeOnce(encode func() (Encoded, error)) (Encoded, error) {
	e.encodeOnce.Do(func() {
		defer RecoverDamage(&e.encodeErr)
		e.encoded, e.encodeErr = encode()
		e.isEncoded.Store(true)
	})
	return e.encoded, e.encodeErr
}

// IsEncoded reports whether EncodeOnce has its answer already.
func (e *Entry) IsEncoded() bool { return e.isEncoded.Load() }

// decode returns the column as float64, and keeps it.
func (e *Entry) decode() (*Column, error) {
	if e.deferred != nil {
		e.decodeOnce.Do(func() { e.column = e.deferred.column() })
	}
	if e.InMemory() {
		return e.column, nil
	}
	e.decodeOnce.Do(func() {
		defer RecoverDamage(&e.decodeErr)
		if e.stored != nil && !e.stored.HasValues() {
			e.column = &Column{field: e.field, typ: Other}
			return
		}
		if e.cells.deferred() {
			e.column, e.decodeErr = e.cells.deferredColumn(e.field)
			return
		}
		values, err := e.read()
		if errors.Is(err, ErrOnlyCarried) {
			e.column = &Column{field: e.field, typ: Other}
			return
		} else if err != nil {
			e.decodeErr = err
			return
		}
		e.column = ColumnOf(e.field, values)
		e.column.stored = e.stored
		e.column.cells = e.cells
		if e.timeless {
			e.column.dropTime()
		}
	})
	return e.column, e.decodeErr
}

// Array returns the exact values, whatever their type.
func (e *Entry) Array() (values arrow.Array, err error) {
	defer RecoverDamage(&err)
	if e.deferred != nil {
		return e.deferred.column().Array()
	}
	if e.InMemory() {
		return e.column.Array()
	}
	return e.read()
}

// keptArray is Array for a column that many tables take rows from.
func (e *Entry) keptArray() (arrow.Array, error) {
	e.keepOnce.Do(func() { e.kept, e.keepErr = e.Array() })
	return e.kept, e.keepErr
}

// RecoverDamage is deferred to turn the panics that Arrow's decoders raise on damaged files into errors.
func RecoverDamage(err *error) {
	if cause := recover(); cause != nil {
		*err = Damaged(fmt.Errorf("%v", cause))
	}
}

// Damaged returns the error for a file whose bytes make no sense.
func Damaged(cause error) error {
	return fault.New(fault.CannotRead, "",
		"cannot be decoded (%w); the file may be damaged, so copy or export it again", cause)
}
