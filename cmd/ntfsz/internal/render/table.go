// Package render writes rows as terminal tables, CSV and JSON Lines.
package render

import (
	"io"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/ntfsz/ntfsz/internal/display"
)

// Format is how rows are written.
type Format string

// The formats that every listing has.
const (
	FormatTable Format = "table"
	FormatCSV   Format = "csv"
	FormatJSONL Format = "jsonl"
)

// A Style says where and how rows are written.
type Style struct {
	Format     Format
	Width      int // of the terminal, or 0 for no limit
	ExactSizes bool
	Colour     bool
	// ByteOrderMark starts CSV with one, without which Excel does not take it for UTF-8.
	ByteOrderMark bool
}

// A Column is one field of the rows of type T.
type Column[T any] struct {
	Name  string // in CSV and JSON
	Title string // in a terminal table; without one, the column is left out there
	// Spare ranks the columns that a narrow terminal does without, highest first.
	Spare int
	// Long marks text of any length. A terminal table has it last, and may shorten it.
	Long bool
	// Whole keeps a Long column from being shortened. Where it does not fit, it goes under its row.
	Whole bool
	Value func(*T) Cell
}

// batchRows are turned into CSV or JSON together, on a core of their own.
const batchRows = 512

// A Table writes rows as they come, a batch or a page at a time.
type Table[T any] struct {
	w        io.Writer
	style    Style
	columns  []Column[T]
	keys     []string // for JSON
	terminal *terminalTable
	cells    []Cell // of its latest row
	filling  *batch[T]
	started  []*batch[T]
	err      error
}

type batch[T any] struct {
	rows []T
	text []byte
	done sync.WaitGroup
}

// NewTable starts a table.
func NewTable[T any](w io.Writer, style Style, columns []Column[T]) *Table[T] {
	t := &Table[T]{w: w, style: style, columns: columns, filling: new(batch[T])}
	switch style.Format {
	case FormatCSV:
		var names []string
		for _, c := range columns {
			names = append(names, c.Name)
		}
		if style.ByteOrderMark {
			names[0] = "\ufeff" + names[0]
		}
		t.filling.text = []byte(strings.Join(names, ",") + "\n")
	case FormatJSONL:
		for _, c := range columns {
			t.keys = append(t.keys, `"`+c.Name+`":`)
		}
	case FormatTable:
		t.columns, t.terminal = nil, &terminalTable{w: w, style: style}
		for _, long := range []bool{false, true} {
			for _, c := range columns {
				if c.Title != "" && c.Long == long {
					t.columns = append(t.columns, c)
					t.terminal.columns = append(t.terminal.columns, terminalColumn{title: c.Title, spare: c.Spare, long: long, whole: c.Whole})
				}
			}
		}
	}
	return t
}

// Add writes a copy of a row. Once it fails, it returns that error for good.
func (t *Table[T]) Add(row *T) error {
	switch {
	case t.err != nil:
	case t.terminal != nil:
		t.cells = t.cells[:0]
		for i := range t.columns {
			t.cells = append(t.cells, t.columns[i].Value(row))
		}
		t.err = t.terminal.add(t.cells)
	default:
		if t.filling.rows = append(t.filling.rows, *row); len(t.filling.rows) == batchRows {
			t.startBatch(min(runtime.GOMAXPROCS(0), 4))
		}
	}
	return t.err
}

// Flush writes what is held back. A terminal table with no rows is nothing at all.
func (t *Table[T]) Flush() error {
	switch {
	case t.err != nil:
	case t.terminal != nil:
		t.err = t.terminal.flush()
	default:
		t.startBatch(0)
	}
	return t.err
}

// startBatch sets the filled batch going, and writes all but the last few.
func (t *Table[T]) startBatch(leaveRunning int) {
	b := t.filling
	b.done.Go(func() {
		for i := range b.rows {
			b.text = t.appendRow(b.text, &b.rows[i])
		}
	})
	t.started, t.filling = append(t.started, b), new(batch[T])
	for ; len(t.started) > leaveRunning; t.started = t.started[1:] {
		oldest := t.started[0]
		if oldest.done.Wait(); t.err == nil && len(oldest.text) > 0 {
			_, t.err = t.w.Write(oldest.text)
		}
		t.filling.rows, t.filling.text = oldest.rows[:0], oldest.text[:0]
	}
}

func (t *Table[T]) appendRow(b []byte, row *T) []byte {
	if t.style.Format == FormatCSV {
		for i := range t.columns {
			if c := t.columns[i].Value(row); c.kind != kindNone {
				b = t.appendCSV(b, c)
			}
			b = append(b, ',')
		}
		return append(b[:len(b)-1], '\n')
	}
	b = append(b, '{')
	for i := range t.columns {
		b = append(b, t.keys[i]...)
		b = append(appendJSONValue(b, t.columns[i].Value(row)), ',')
	}
	return append(b[:len(b)-1], '}', '\n')
}

// Without returns the columns less those named.
func Without[T any](columns []Column[T], names ...string) []Column[T] {
	return slices.DeleteFunc(slices.Clone(columns), func(c Column[T]) bool { return slices.Contains(names, c.Name) })
}

const (
	formulaStarts = "=+-@"
	// Some spreadsheets split at semicolons, which would start a new cell.
	needQuotes = `,";`
)

func (t *Table[T]) appendCSV(b []byte, c Cell) []byte {
	if c.kind != kindText {
		return c.appendBare(b)
	}
	if isBareCSV(c.text) {
		return append(b, c.text...)
	}
	// In a file, an ordinary name stays as it is, so that it opens again.
	text := display.WithoutControls(c.text)
	if t.style.Width > 0 {
		text = display.Printable(text)
	}
	// A spreadsheet would run it as a formula, even after spaces.
	if first := strings.TrimLeft(text, " "); first != "" && strings.IndexByte(formulaStarts, first[0]) >= 0 {
		text = "'" + text
	}
	if !strings.ContainsAny(text, needQuotes) {
		return append(b, text...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}

// isBareCSV tells in one pass that none of appendCSV's rules applies, as to most cells.
func isBareCSV(text string) bool {
	var found uint8
	for i := range len(text) {
		found |= csvHazards[text[i]]
	}
	return text == "" || found&hazardAnywhere == 0 && csvHazards[text[0]] == 0
}

const hazardAnywhere, hazardFirst = 1, 2

var csvHazards = func() (hazards [256]uint8) {
	for c := range hazards {
		if c < ' ' || c > '~' || strings.IndexByte(needQuotes, byte(c)) >= 0 {
			hazards[c] = hazardAnywhere
		}
	}
	for _, c := range " " + formulaStarts {
		hazards[c] = hazardFirst
	}
	return hazards
}()

func appendJSONValue(b []byte, c Cell) []byte {
	switch c.kind {
	case kindNone:
		return append(b, "null"...)
	case kindText:
		return display.AppendJSON(b, c.text)
	case kindTime:
		return append(c.appendBare(append(b, '"')), '"')
	}
	return c.appendBare(b)
}
