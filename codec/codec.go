// Package codec finds compression formats by name, and reads and writes them as streams.
//
// The formats of this module are registered from the start: lznt1, xpress,
// xpress-huffman, lzx, lzs, lzss, xpress-framed, lzs-framed, mam and mem0. A
// program adds its own with [Register].
package codec

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/internal/match"
)

// A CorruptError reports invalid input, and where in it the fault shows.
// All codecs of this module share the type.
type CorruptError = lz.CorruptError

// A Level trades speed against size. All codecs of this module share the type.
type Level = match.Level

// The compression levels.
const (
	Fast    = match.Fast
	Default = match.Default
	Best    = match.Best
)

// UnknownSize stands for a plain size that the caller does not know.
const UnknownSize = -1

// A Codec is a compression format. Use it through [Codec.NewReader] and
// [Codec.NewWriter], which check their arguments and then call its functions.
type Codec struct {
	Name      string
	Summary   string  // one line on what the format is
	NeedsSize bool    // a stream cannot be read without its plain size
	Params    []Param // the settings that the encoder takes

	// Decoder starts reading a stream. The size is UnknownSize only if NeedsSize is false.
	Decoder func(src io.Reader, size int64) (io.Reader, error)
	// Encoder starts writing a stream, given a value in range for each of Params.
	// It is nil for a format that is only read.
	Encoder func(dst io.Writer, options Options) (io.WriteCloser, error)
}

// A Param is a numeric setting of one format's encoder.
type Param struct {
	Name, Summary     string
	Min, Max, Default int
}

// Options are an encoder's settings. The zero value gives the defaults.
type Options struct {
	Level  Level
	Params map[string]int // by [Param] name
}

// NewReader returns a reader of the plain bytes of src. Unless size is
// [UnknownSize], a stream of any other plain size is an error.
func (c Codec) NewReader(src io.Reader, size int64) (io.Reader, error) {
	if size < 0 {
		if c.NeedsSize {
			return nil, fmt.Errorf("%s streams do not record their plain size, so it must be given", c.Name)
		}
		return c.Decoder(src, UnknownSize)
	}
	r, err := c.Decoder(src, size)
	if err != nil {
		return nil, err
	}
	return &sizedReader{source: r, size: size, mismatch: func(reason string) error {
		return fmt.Errorf("%s: %s", c.Name, reason)
	}}, nil
}

// NewWriter returns a writer that compresses to dst. Closing it ends the stream
// and leaves dst open. For a format that is only read, the error wraps [errors.ErrUnsupported].
func (c Codec) NewWriter(dst io.Writer, options Options) (io.WriteCloser, error) {
	if c.Encoder == nil {
		return nil, fmt.Errorf("%s can only be decompressed: %w", c.Name, errors.ErrUnsupported)
	}
	values := make(map[string]int, len(c.Params))
	for _, p := range c.Params {
		value, given := options.Params[p.Name]
		if !given {
			value = p.Default
		}
		if value < p.Min || value > p.Max {
			return nil, fmt.Errorf("%s: %s must be from %d to %d, not %d", c.Name, p.Name, p.Min, p.Max, value)
		}
		values[p.Name] = value
	}
	for _, name := range slices.Sorted(maps.Keys(options.Params)) {
		if _, known := values[name]; !known {
			return nil, fmt.Errorf("%s has no setting %s", c.Name, name)
		}
	}
	return c.Encoder(dst, Options{Level: options.Level, Params: values})
}

var registry = struct {
	sync.RWMutex
	codecs []Codec
}{codecs: builtin}

// Register adds a codec. It fails if the name is empty or taken, or Decoder is nil.
func Register(c Codec) error {
	if c.Name == "" || c.Decoder == nil {
		return errors.New("a codec needs a name and a decoder")
	}
	registry.Lock()
	defer registry.Unlock()
	if slices.ContainsFunc(registry.codecs, func(known Codec) bool { return strings.EqualFold(known.Name, c.Name) }) {
		return fmt.Errorf("codec %q is already registered", c.Name)
	}
	c.Params = slices.Clone(c.Params)
	registry.codecs = append(registry.codecs, c)
	return nil
}

// List returns every codec, in the order of registration.
func List() []Codec {
	registry.RLock()
	defer registry.RUnlock()
	codecs := slices.Clone(registry.codecs)
	for i := range codecs {
		codecs[i].Params = slices.Clone(codecs[i].Params)
	}
	return codecs
}

// Lookup returns the codec of that name, in any letter case. If there is none,
// the error lists those that there are.
func Lookup(name string) (Codec, error) {
	var names []string
	for _, c := range List() {
		if strings.EqualFold(c.Name, name) {
			return c, nil
		}
		names = append(names, c.Name)
	}
	return Codec{}, fmt.Errorf("unknown codec %q; the codecs are %s", name, strings.Join(names, ", "))
}
