// Package lines reads the lists that users hand to a command, one item a line.
package lines

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/ntfsz/ntfsz/internal/usertext"
)

// EncodingFlag is the flag whose value a command passes to Read, and EncodingUsage its help.
const (
	EncodingFlag  = "list-encoding"
	EncodingUsage = "the `encoding` of a list that is not Unicode, such as windows-1252"
)

// maxSize is far above any list, and keeps an image given by mistake out of memory.
const maxSize = 1 << 30

// A Line is one item, with its spaces and without its line end.
type Line struct {
	Text   string
	File   string
	Number int
}

// Place returns FILE:NUMBER, to lead a message.
func (l Line) Place() string { return fmt.Sprintf("%s:%d", l.File, l.Number) }

// Read returns the lines of a file that are not blank. The path - is stdin. The
// encoding may be empty for any form of Unicode.
func Read(path string, stdin io.Reader, encoding string) ([]Line, error) {
	name, source := "standard input", stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil && info.Size() > maxSize {
			return nil, tooLong(path)
		}
		name, source = path, file
	}
	raw, err := io.ReadAll(io.LimitReader(source, maxSize+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > maxSize {
		return nil, tooLong(name)
	}
	text, err := usertext.DecodeAs(raw, encoding)
	if fault, ok := errors.AsType[*usertext.Error](err); ok {
		return nil, explain(fault, name, text)
	} else if err != nil {
		return nil, fmt.Errorf("--%s: %w", EncodingFlag, err)
	}
	var list []Line
	number := 0
	for line := range strings.SplitSeq(text, "\n") {
		if number++; strings.TrimSpace(line) != "" {
			list = append(list, Line{line, name, number})
		}
	}
	return list, nil
}

func tooLong(name string) error { return fmt.Errorf("%s: a list may have up to 1 GiB", name) }

func explain(fault *usertext.Error, name, text string) error {
	line := Line{strings.SplitN(text, "\n", fault.Line+1)[fault.Line-1], name, fault.Line}
	advice := "save the list as UTF-8"
	if fault.Unmarked {
		advice += ", or name its encoding, as in --" + EncodingFlag + " windows-1252 or utf-16le"
	}
	return fmt.Errorf("%s: %.40q is not %s text; %s", line.Place(), line.Text, fault.Encoding, advice)
}
