package lz

import (
	"errors"
	"fmt"
	"io"
)

// A CorruptError reports input that breaks its format.
// For input that ends early it wraps [io.ErrUnexpectedEOF].
type CorruptError struct {
	Format string // the codec's name, such as "lznt1"
	Offset int64  // the byte of compressed input at which the fault shows
	Reason string
}

const endsEarly = "the input ends early"

func (e *CorruptError) Error() string {
	return fmt.Sprintf("%s: corrupt input at byte %d: %s", e.Format, e.Offset, e.Reason)
}

// Unwrap returns [io.ErrUnexpectedEOF] for truncated input, and otherwise nil.
func (e *CorruptError) Unwrap() error {
	if e.Reason == endsEarly {
		return io.ErrUnexpectedEOF
	}
	return nil
}

// Bare returns err without its format's name and the word "corrupt", for a
// message that has said both.
func Bare(err error) error {
	if corrupt, ok := errors.AsType[*CorruptError](err); ok {
		return bareError{corrupt}
	}
	return err
}

type bareError struct{ *CorruptError }

func (e bareError) Error() string { return fmt.Sprintf("%s (its byte %d)", e.Reason, e.Offset) }
func (e bareError) Unwrap() error { return e.CorruptError }

// ErrMoreInput is how a decoder asks for input beyond a [Buffers] that is not final.
var ErrMoreInput = errors.New("more input is needed")

// A Format is a codec's name, as its errors give it.
type Format string

// Corrupt returns the error for a fault at offset in the input.
func (f Format) Corrupt(offset int, reason string, args ...any) error {
	return &CorruptError{Format: string(f), Offset: int64(offset), Reason: fmt.Sprintf(reason, args...)}
}

// Starved returns the error for input that stops where more is needed.
func (f Format) Starved(b *Buffers) error {
	if !b.Final {
		return ErrMoreInput
	}
	return f.Truncated(len(b.Src))
}

// Truncated returns the error for input that ends for good after size bytes.
func (f Format) Truncated(size int) error { return f.Corrupt(size, endsEarly) }

// BadOffset returns the error for a match that starts before the output does.
func (f Format) BadOffset(at, offset, have int) error {
	return f.Corrupt(at, "a match reaches back %d bytes, but only %d precede it", offset, have)
}

// ErrPastSize reports a stream that holds more than the size given for it.
// Unlike a bare [io.ErrShortBuffer], more room does not mend it.
var ErrPastSize = fmt.Errorf("the stream holds more than its stated size: %w", io.ErrShortBuffer)
