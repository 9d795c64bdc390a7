package render

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode"
)

type sample struct {
	name string
	size int64
}

var sampleColumns = []Column[sample]{
	{Name: "name", Title: "NAME", Long: true, Value: func(s *sample) Cell { return Text(s.name) }},
	{Name: "size", Title: "SIZE", Value: func(s *sample) Cell { return Size(s.size) }},
	{Name: "count", Title: "COUNT", Spare: 1, Value: func(s *sample) Cell { return Int(s.size).If(s.size > 0) }},
}

func rendered(t *testing.T, style Style, columns []Column[sample], rows ...sample) string {
	t.Helper()
	var out strings.Builder
	table := NewTable(&out, style, columns)
	for i := range rows {
		if err := table.Add(&rows[i]); err != nil {
			t.Fatal(err)
		}
	}
	if err := table.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTerminalTable(t *testing.T) {
	rows := []sample{{"/a  b_c.txt", 1536}, {"/a/long/path/that/does/not/fit/a/narrow/terminal.txt", 0}}
	for style, want := range map[Style]string{
		{Format: FormatTable}:                                            "   SIZE  COUNT  NAME\n1.5 KiB   1536  /a  b_c.txt\n    0 B         " + rows[1].name + "\n",
		{Format: FormatTable, Width: 30}:                                 "   SIZE  NAME\n1.5 KiB  /a  b_c.txt\n    0 B  /a/lon…w/terminal.txt\n",
		{Format: FormatTable, Width: 28, ExactSizes: true, Colour: true}: "\x1b[1mSIZE  NAME\x1b[0m\n1536  /a  b_c.txt\n   0  /a/long…w/terminal.txt\n",
	} {
		if got := rendered(t, style, sampleColumns, rows...); got != want {
			t.Errorf("%+v: got\n%swant\n%s", style, got, want)
		}
	}
}

func TestWideCharactersLineUp(t *testing.T) {
	columns := slices.Clone(sampleColumns[:2])
	columns[0].Long = false
	got := rendered(t, Style{Format: FormatTable}, columns, sample{"日本語", 1}, sample{"abcde", 2})
	if want := "NAME    SIZE\n日本語   1 B\nabcde    2 B\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	got = rendered(t, Style{Format: FormatTable, Width: 20}, sampleColumns, sample{strings.Repeat("語", 30), 1})
	if want := "SIZE  NAME\n 1 B  語語…語語語語\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestPagesLineUp(t *testing.T) {
	rows := slices.Repeat([]sample{{"x", 1}}, 2*pageRows+1)
	rows[0].size = 1234567
	lines := strings.Split(strings.TrimSpace(rendered(t, Style{Format: FormatTable}, sampleColumns, rows...)), "\n")
	if len(lines) != 1+len(rows) || lines[len(rows)] != lines[2] || lines[2] != "    1 B        1  x" {
		t.Errorf("%d lines, with %q early and %q last", len(lines), lines[2], lines[len(lines)-1])
	}
}

var hostile = []string{"=1+1", "+x", "-x", "@x", " =x", "a,\"b\";=c", "\x1b[2J\r\n\t\x7f\u009b", "\u202egpj", "half\xed\xa0\x80", "\xff"}

func TestTextStaysText(t *testing.T) {
	for _, format := range []Format{FormatTable, FormatCSV, FormatJSONL} {
		for _, name := range hostile {
			got := rendered(t, Style{Format: format, Width: 200}, sampleColumns, sample{name, 1})
			if strings.ContainsFunc(got, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) || r == unicode.ReplacementChar }) ||
				strings.Count(got, "\n") > 2 {
				t.Errorf("%s lets %q through as %q", format, name, got)
			}
		}
	}
}

func TestCSV(t *testing.T) {
	want := []string{"'=1+1", "'+x", "'-x", "'@x", "' =x", "a,\"b\";=c", `\x1b[2J\x0d\x0a\x09\x7f\u009b`, "\u202egpj", `half\ud800`, `\xff`}
	for i, name := range hostile {
		records, err := csv.NewReader(strings.NewReader(rendered(t, Style{Format: FormatCSV}, sampleColumns, sample{name, -5}))).ReadAll()
		if err != nil || !slices.Equal(records[0], []string{"name", "size", "count"}) || !slices.Equal(records[1], []string{want[i], "-5", ""}) {
			t.Errorf("%q: got %q, %v", name, records, err)
		}
	}
}

func TestCSVMeetsEachHazardAlone(t *testing.T) {
	for name, want := range map[string]string{
		"": "", "a =-~": "a =-~", "a,": `"a,"`, `a"`: `"a"""`, "a;": `"a;"`, "a\x1f": `a\x1f`, "a\x7f": `a\x7f`, "a\x80": `a\x80`,
	} {
		if got := rendered(t, Style{Format: FormatCSV}, sampleColumns, sample{name, 0}); got != "name,size,count\n"+want+",0,\n" {
			t.Errorf("%q: got %q, want the cell %s", name, got, want)
		}
	}
}

func TestJSONLines(t *testing.T) {
	for _, name := range hostile[:8] {
		var got struct{ Name string }
		if err := json.Unmarshal([]byte(rendered(t, Style{Format: FormatJSONL}, sampleColumns, sample{name, 0})), &got); err != nil || got.Name != name {
			t.Errorf("%q came back as %q, %v", name, got.Name, err)
		}
	}
	if got, want := rendered(t, Style{Format: FormatJSONL}, sampleColumns, sample{"\\\xed\xa0\x80", 0}), `{"name":"\\\ud800","size":0,"count":null}`+"\n"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

type closedPipe struct{}

var errClosed = errors.New("closed")

func (closedPipe) Write([]byte) (int, error) { return 0, errClosed }

func TestRowsStream(t *testing.T) {
	for _, format := range []Format{FormatTable, FormatCSV, FormatJSONL} {
		table := NewTable(closedPipe{}, Style{Format: format}, sampleColumns)
		var err error
		for i := 0; err == nil && i < 20_000; i++ {
			err = table.Add(&sample{"name", 1})
		}
		if !errors.Is(err, errClosed) || !errors.Is(table.Flush(), errClosed) {
			t.Errorf("%s held back all its rows, or lost the error: %v", format, err)
		}
	}
}
