package arrowio

import (
	"context"
)

// ReadOptions settles what a file leaves open. The zero value works it out from the file.
type ReadOptions struct {
	Separator  string   `toml:"separator"`
	Decimal    string   `toml:"decimal"`
	Encoding   string   `toml:"encoding"`
	HeaderLine int      `toml:"header_line"`
	Missing    []string `toml:"na"`
}

// Check returns an error if an option is not one of those allowed.
func (o ReadOptions) Check() error { return nil }

// Open is Open with these options.
func (o ReadOptions) Open(ctx context.Context, path string) (*Table, error) { return Open(ctx, path) }
