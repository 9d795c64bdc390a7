package render

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/pkg/twwidth"
	"github.com/olekukonko/tablewriter/renderer"
	"github.com/olekukonko/tablewriter/tw"

	"github.com/ntfsz/ntfsz/internal/display"
)

const (
	// pageRows decide the columns. tablewriter lays out the first page; later
	// ones are padded to match, since it holds a whole table in memory and takes
	// 50 µs for a row, and its streaming mode cuts cells that outgrow the first.
	pageRows = 1000
	gutter   = "  "
	// Spare columns are dropped to leave each long one this wide.
	comfortableWidth = 36
	narrowestWidth   = 8
	// A narrower terminal has times to the second.
	widthForFractions = 120
)

type terminalColumn struct {
	title         string
	spare         int
	long, numeric bool
	width         int // so far; it only grows, so that pages line up
	filled        bool
	whole         bool
	dropped       bool
}

type terminalTable struct {
	w       io.Writer
	style   Style
	columns []terminalColumn
	page    [][]string
	started bool
	hasWide bool // some cell of the page is not as wide as it has bytes
	// Reused for each page.
	texts   []string
	text    []byte
	numbers strings.Builder
}

func (t *terminalTable) add(cells []Cell) error {
	if t.texts == nil {
		t.texts = make([]string, pageRows*len(cells))
	}
	row := t.texts[len(t.page)*len(cells):][:len(cells)]
	for i, cell := range cells {
		c := &t.columns[i]
		row[i] = cell.forTerminal(t.style, &t.numbers)
		c.numeric, c.filled = c.numeric || cell.isNumber(), c.filled || row[i] != ""
		width := len(row[i])
		if cell.kind == kindText {
			width = Width(row[i])
			t.hasWide = t.hasWide || width != len(row[i])
		}
		c.width = max(c.width, len(c.title), width)
	}
	if t.page = append(t.page, row); len(t.page) < pageRows {
		return nil
	}
	return t.writePage(false)
}

func (t *terminalTable) flush() error { return t.writePage(true) }

// Width returns how many cells of a terminal s takes.
func Width(s string) int {
	if display.IsPrintableASCII(s) {
		return len(s)
	}
	return twwidth.WidthNoCache(s)
}

// dropColumns runs once, so that the heading holds for every page.
func (t *terminalTable) dropColumns(onlyPage bool) {
	for i := range t.columns {
		t.columns[i].dropped = onlyPage && !t.columns[i].filled && t.columns[i].spare > 0
	}
	for i := range t.columns {
		if c := &t.columns[i]; c.whole && t.style.Width > 0 && (!onlyPage || t.totalWidth(math.MaxInt32) > t.style.Width) {
			c.dropped = true
		}
	}
	for t.style.Width > 0 && t.totalWidth(comfortableWidth) > t.style.Width {
		var sparest *terminalColumn
		for i := range t.columns {
			if c := &t.columns[i]; !c.dropped && c.spare > 0 && (sparest == nil || c.spare >= sparest.spare) {
				sparest = c
			}
		}
		if sparest == nil {
			return
		}
		sparest.dropped = true
	}
}

func (c *terminalColumn) fitted(longLimit int) int {
	if c.long {
		return min(c.width, longLimit)
	}
	return c.width
}

func (t *terminalTable) totalWidth(longLimit int) int {
	total := -len(gutter)
	for _, c := range t.columns {
		if !c.dropped {
			total += c.fitted(longLimit) + len(gutter)
		}
	}
	return total
}

func (t *terminalTable) longLimit() int {
	if t.style.Width == 0 {
		return 1 << 30
	}
	limit := t.style.Width
	for limit > narrowestWidth && t.totalWidth(limit) > t.style.Width {
		limit--
	}
	return limit
}

func (t *terminalTable) writePage(last bool) (err error) {
	if len(t.page) == 0 {
		return nil
	}
	if !t.started {
		t.dropColumns(last)
	}
	var titles []string
	var widths []int
	var alignment []tw.Align
	limit, below := t.longLimit(), t.linesBelow()
	for i, c := range t.columns {
		if c.dropped {
			continue
		}
		for _, row := range t.page {
			row[len(titles)] = shorten(row[i], c.fitted(limit))
		}
		align := tw.AlignLeft
		if c.numeric {
			align = tw.AlignRight
		}
		titles, widths, alignment = append(titles, c.title), append(widths, c.fitted(limit)), append(alignment, align)
	}
	for r, row := range t.page {
		t.page[r] = row[:len(titles)]
	}
	var text []byte
	if t.started {
		t.text = padRows(t.text[:0], t.page, widths, alignment, t.hasWide || t.style.Width > 0)
		text = t.text
	} else if text, err = layOut(append([][]string{titles}, t.page...), alignment); err != nil {
		return err
	} else if t.style.Colour {
		text = append([]byte("\x1b[1m"), bytes.Replace(text, []byte("\n"), []byte("\x1b[0m\n"), 1)...)
	}
	if below != nil {
		text = interleave(text, below, !t.started)
	}
	t.started, t.page, t.hasWide = true, t.page[:0], false
	used := t.numbers.Len()
	t.numbers.Reset()
	t.numbers.Grow(used + used/8)
	_, err = t.w.Write(text)
	return err
}

// linesBelow returns, for each row, what did not fit beside it and must not be lost.
func (t *terminalTable) linesBelow() (below []string) {
	const indent = "    "
	for i, c := range t.columns {
		if !c.whole || !c.dropped {
			continue
		}
		below = append(below, make([]string, len(t.page)-len(below))...)
		for r, row := range t.page {
			used := 0
			for word := range strings.FieldsSeq(row[i]) {
				switch {
				case used == 0:
					below[r], used = below[r]+indent, len(indent)
				case used+1+Width(word) > t.style.Width:
					below[r], used = below[r]+"\n"+indent, len(indent)
				default:
					below[r], used = below[r]+" ", used+1
				}
				below[r], used = below[r]+word, used+Width(word)
			}
			if used > 0 {
				below[r] += "\n"
			}
		}
	}
	return below
}

func interleave(rows []byte, below []string, hasHeading bool) (text []byte) {
	if hasHeading {
		below = slices.Insert(below, 0, "")
	}
	for line := range bytes.Lines(rows) {
		text, below = append(append(text, line...), below[0]...), below[1:]
	}
	return text
}

// padRows takes each byte for a cell of the terminal, unless it must measure.
func padRows(text []byte, rows [][]string, widths []int, alignment []tw.Align, measure bool) []byte {
	spaces := strings.Repeat(" ", slices.Max(append(widths, 0)))
	for _, row := range rows {
		for i, cell := range row {
			if alignment[i] == tw.AlignLeft {
				text = append(text, cell...)
			}
			if alignment[i] == tw.AlignRight || i < len(row)-1 {
				width := len(cell)
				if measure {
					width = Width(cell)
				}
				text = append(text, spaces[:max(widths[i]-width, 0)]...)
			}
			if alignment[i] == tw.AlignRight {
				text = append(text, cell...)
			}
			text = append(text, gutter...)
		}
		text = append(bytes.TrimRight(text, " "), '\n')
	}
	return text
}

func layOut(rows [][]string, alignment []tw.Align) ([]byte, error) {
	var laidOut bytes.Buffer
	table := tablewriter.NewTable(&laidOut,
		tablewriter.WithRenderer(renderer.NewBlueprint(tw.Rendition{
			Borders:  tw.BorderNone,
			Settings: tw.Settings{Separators: tw.SeparatorsNone, Lines: tw.LinesNone},
		})),
		tablewriter.WithPadding(tw.Padding{Right: gutter, Overwrite: true}),
		tablewriter.WithRowAlignmentConfig(tw.CellAlignment{PerColumn: alignment}),
		// Left to itself, it would wrap and trim names.
		tablewriter.WithRowAutoWrap(tw.WrapNone),
		tablewriter.WithTrimSpace(tw.Off),
	)
	if err := table.Bulk(rows); err != nil {
		return nil, err
	}
	if err := table.Render(); err != nil {
		return nil, err
	}
	var trimmed []byte
	for line := range bytes.Lines(laidOut.Bytes()) {
		trimmed = append(append(trimmed, bytes.TrimRight(line, " \n")...), '\n')
	}
	return trimmed, nil
}

// shorten cuts out the middle, since a path's two ends say the most.
func shorten(s string, width int) string {
	if len(s) <= width || Width(s) <= width {
		return s
	}
	const ellipsis = "…"
	runes, room := []rune(s), width-Width(ellipsis)
	head, tail := 0, len(runes)
	for Width(string(runes[:head+1])) <= room/3 {
		head++
	}
	for room -= Width(string(runes[:head])); tail > head && Width(string(runes[tail-1:])) <= room; {
		tail--
	}
	return string(runes[:head]) + ellipsis + string(runes[tail:])
}
