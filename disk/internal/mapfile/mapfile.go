// Package mapfile reads GNU ddrescue's mapfiles, which say what part of an
// image came from the disk. The rest of the image is zeros, or stale.
//
// After comments and a status line, each line is a block: its position, its
// size, and a character for its state. Numbers are written as in C.
package mapfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	maxBlocks = 1 << 23
	finished  = '+'
)

// causes are by the state of a block.
var causes = map[byte]error{
	'?': errors.New("not rescued: ddrescue has not tried these sectors"),
	'*': errors.New("not rescued: ddrescue failed on these sectors, and has not trimmed them"),
	'/': errors.New("not rescued: ddrescue failed on these sectors, and has not scraped them"),
	'-': errors.New("not rescued: ddrescue found these sectors bad"),
}

var errUnlisted = errors.New("not rescued: the mapfile does not list these sectors")

type block struct {
	start, end int64
	state      byte
}

// A Map is the content of a mapfile.
type Map struct {
	// Command holds the words of the command line that wrote it, if it says.
	Command []string
	blocks  []block // in order, and apart
}

// Parse reads a mapfile in UTF-8 or, behind a byte order mark, UTF-16.
func Parse(r io.Reader) (*Map, error) {
	lines := bufio.NewScanner(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	lines.Split(scanLine)
	m, started := new(Map), false
	number := 1
	for ; lines.Scan(); number++ {
		text, comment, _ := strings.Cut(lines.Text(), "#")
		if command, ok := strings.CutPrefix(comment, " Command line:"); ok {
			m.Command = strings.Fields(command)
		}
		fields := strings.Fields(strings.Trim(text, "\ufeff\x1a"))
		if len(fields) == 0 {
			continue
		}
		if started || !isStatusLine(fields) {
			if err := m.add(fields); err != nil {
				return nil, fmt.Errorf("line %d: %w", number, err)
			}
		}
		started = true
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("line %d: %w", number, errNoBlock)
	case err != nil:
		return nil, err
	case len(m.blocks) == 0:
		return nil, errors.New("it lists no blocks")
	}
	return m, nil
}

// scanLine ends a line at LF, CR LF or CR.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	if i >= 0 && data[i] == '\r' && i+1 < len(data) && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func isStatusLine(fields []string) bool {
	_, ok := parseNumber(fields[0])
	return ok && (len(fields) == 2 || len(fields) == 3) && len(fields[1]) == 1 && strings.ContainsAny(fields[1], "?*/-FG+")
}

func parseNumber(text string) (int64, bool) {
	n, err := strconv.ParseUint(text, 0, 63)
	return int64(n), err == nil
}

var errNoBlock = errors.New("expected a position, a size and one of + - ? * /, as in a mapfile of GNU ddrescue")

func (m *Map) add(fields []string) error {
	if len(fields) != 3 || len(fields[2]) != 1 {
		return errNoBlock
	}
	start, startOK := parseNumber(fields[0])
	size, sizeOK := parseNumber(fields[1])
	state, last := fields[2][0], len(m.blocks)-1
	switch {
	case !startOK || !sizeOK || size > math.MaxInt64-start || state != finished && causes[state] == nil:
		return errNoBlock
	case start < m.End():
		return fmt.Errorf("the block at %#x starts before the one above it ends, at %#x", start, m.End())
	case size == 0:
	case last >= 0 && m.blocks[last].state == state && m.End() == start:
		m.blocks[last].end += size
	case len(m.blocks) == maxBlocks:
		return fmt.Errorf("there are more than %d blocks", maxBlocks)
	default:
		m.blocks = append(m.blocks, block{start, start + size, state})
	}
	return nil
}

// End returns where the last block ends, which is mostly the size of the disk.
func (m *Map) End() int64 {
	if len(m.blocks) == 0 {
		return 0
	}
	return m.blocks[len(m.blocks)-1].end
}

// FinishedEnd returns where the last finished block ends.
func (m *Map) FinishedEnd() (end int64) {
	for _, b := range m.blocks {
		if b.state == finished {
			end = b.end
		}
	}
	return end
}

// Apply returns the disk on which only the finished blocks of image can be
// read, and how many bytes cannot. ddrescue does not write what it has not
// read, so the disk may be longer than its image.
func (m *Map) Apply(image *media.File) (d media.Disk, lost int64) {
	size := image.Size()
	if m.End() <= media.MaxSize { // or else ddrescue did not know the size
		size = max(size, m.End())
	}
	reads := map[byte]media.ReadFunc{finished: image.Read}
	for state, cause := range causes {
		reads[state] = media.Absent(cause)
	}
	whole, unlisted := new(media.Concat), media.Absent(errUnlisted)
	lost = size
	for _, b := range m.blocks {
		start, end := min(b.start, size), min(b.end, size)
		whole.Append(unlisted, 0, start-whole.Size())
		whole.Append(reads[b.state], start, end-start)
		if b.state == finished {
			lost -= end - start
		}
	}
	whole.Append(unlisted, 0, size-whole.Size())
	return whole, lost
}
