package render

import (
	"io"
	"slices"
	"strings"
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
}

// A Column is one field of the rows of type T.
type Column[T any] struct {
	Name  string // in CSV and JSON
	Title string // in a terminal table; without one, the column is left out there
	// Spare ranks the columns that a narrow terminal does without, highest first.
	Spare int
	// Long marks text of any length. A terminal table has it last, and may shorten it.
	Long  bool
	Value func(*T) Cell
}

// flushSize is how much output is gathered for one write.
const flushSize = 64 << 10

// A Table writes rows as they come.
type Table[T any] struct {
	w        io.Writer
	style    Style
	columns  []Column[T]
	terminal *terminalTable
	out      []byte
	err      error
}

// NewTable starts a table.
func NewTable[T any](w io.Writer, style Style, columns []Column[T]) *Table[T] {
	t := &Table[T]{w: w, style: style, columns: columns}
	switch style.Format {
	case FormatCSV:
		for _, c := range columns {
			t.out = append(append(t.out, c.Name...), ',')
		}
		t.out[len(t.out)-1] = '\n'
	case FormatTable:
		t.columns, t.terminal = nil, &terminalTable{w: w, style: style}
		for _, long := range []bool{false, true} {
			for _, c := range columns {
				if c.Title != "" && c.Long == long {
					t.columns = append(t.columns, c)
					t.terminal.columns = append(t.terminal.columns, terminalColumn{title: c.Title, spare: c.Spare, long: long})
				}
			}
		}
	}
	return t
}

// Add writes a row. Once it fails, it returns that error for good.
func (t *Table[T]) Add(row *T) error {
	if t.err != nil {
		return t.err
	}
	switch t.style.Format {
	case FormatTable:
		cells := make([]Cell, len(t.columns))
		for i, c := range t.columns {
			cells[i] = c.Value(row)
		}
		t.err = t.terminal.add(cells)
	case FormatCSV:
		for i := range t.columns {
			t.out = append(t.appendCSV(t.out, t.columns[i].Value(row)), ',')
		}
		t.out[len(t.out)-1] = '\n'
	default:
		t.out = append(t.out, '{')
		for i := range t.columns {
			t.out = append(append(append(t.out, '"'), t.columns[i].Name...), '"', ':')
			t.out = append(appendJSONValue(t.out, t.columns[i].Value(row)), ',')
		}
		t.out = append(t.out[:len(t.out)-1], '}', '\n')
	}
	if len(t.out) >= flushSize {
		return t.Flush()
	}
	return t.err
}

// Flush writes what is held back. A terminal table with no rows is nothing at all.
func (t *Table[T]) Flush() error {
	switch {
	case t.err != nil:
	case t.terminal != nil:
		t.err = t.terminal.flush()
	case len(t.out) > 0:
		_, t.err = t.w.Write(t.out)
		t.out = t.out[:0]
	}
	return t.err
}

// Without returns the columns less those named.
func Without[T any](columns []Column[T], names ...string) []Column[T] {
	return slices.DeleteFunc(slices.Clone(columns), func(c Column[T]) bool { return slices.Contains(names, c.Name) })
}

func (t *Table[T]) appendCSV(b []byte, c Cell) []byte {
	if c.kind != kindText {
		return c.appendBare(b)
	}
	// In a file, an ordinary name stays as it is, so that it opens again.
	text := escape(c.text, isControl)
	if t.style.Width > 0 {
		text = Printable(text)
	}
	// A spreadsheet would run it as a formula, even after spaces.
	if first := strings.TrimLeft(text, " "); first != "" && strings.IndexByte("=+-@", first[0]) >= 0 {
		text = "'" + text
	}
	// Some spreadsheets split at semicolons, which would start a new cell.
	if strings.IndexByte(text, ',') < 0 && strings.IndexByte(text, '"') < 0 && strings.IndexByte(text, ';') < 0 {
		return append(b, text...)
	}
	return append(append(append(b, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}

func appendJSONValue(b []byte, c Cell) []byte {
	switch c.kind {
	case kindNone:
		return append(b, "null"...)
	case kindText:
		return AppendJSON(b, c.text)
	case kindTime:
		return append(c.appendBare(append(b, '"')), '"')
	}
	return c.appendBare(b)
}
