package ntfs

import (
	"errors"
	"fmt"
)

// Causes, for errors.Is. An error of the underlying reader is passed on too.
var (
	// ErrNotNTFS means that the reader holds neither a volume nor a bare $MFT.
	ErrNotNTFS = errors.New("not an NTFS volume")
	// ErrCorrupt means that a structure or compressed data breaks its format.
	ErrCorrupt = errors.New("corrupt")
	// ErrUnavailable means that the content is kept somewhere else, or that a
	// layer under the volume knows that it does not have it.
	ErrUnavailable = errors.New("content is not in this image")
	// ErrEncrypted means that the volume holds EFS ciphertext.
	ErrEncrypted = errors.New("content is encrypted with EFS")
	// ErrOverwritten means that a deleted file's clusters are in use again.
	ErrOverwritten = errors.New("overwritten: its clusters were given to another file")
)

// A ContentError is a range of a stream that cannot be read.
type ContentError struct {
	Path   string // from the volume's root, with ":stream" for a named stream
	Record uint64
	Offset int64
	Length int64
	Err    error // the cause
}

func (e *ContentError) Error() string {
	return fmt.Sprintf("%s: %d bytes at offset %d: %v", e.Path, e.Length, e.Offset, e.Err)
}

// Unwrap returns the cause.
func (e *ContentError) Unwrap() error { return e.Err }

// corruptf reads as "corrupt <structure>: <found>, expected <rule>".
func corruptf(format string, operands ...any) error {
	return fmt.Errorf("%w %w", ErrCorrupt, fmt.Errorf(format, operands...))
}
