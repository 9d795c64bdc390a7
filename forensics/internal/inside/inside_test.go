package inside

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/forensics/internal/search"
	"github.com/ntfsz/ntfsz/internal/testkit/codectest"
	"github.com/ntfsz/ntfsz/internal/testkit/packed"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

func open(data []byte) File {
	return File{bytes.NewReader(data), int64(len(data)), 0, int64(len(data))}
}

// events has "PLACE@OFFSET" for each match, and "PLACE! CAUSE" for each fault.
func events(tb testing.TB, keyword, name string, data []byte) (all []string) {
	tb.Helper()
	matcher, err := search.Compile(search.Query{Keywords: []string{keyword}})
	if err != nil {
		tb.Fatal(err)
	}
	kind := KindOf(name, data)
	if kind == nil {
		return []string{"of no kind"}
	}
	Searcher{matcher, func(in Place, t search.Text, m search.Match) bool {
		all = append(all, fmt.Sprintf("%s@%d", in.Name, t.Offset+int64(m.Start)))
		return true
	}, func(in Place, err error) {
		all = append(all, fmt.Sprintf("%s! %v", in.Name, err))
	}}.Search(tb.Context(), kind, open(data))
	return all
}

func textAt(offset int) []byte { return []byte(strings.Repeat(".", offset) + "needle, and more") }

func spoilt(data []byte, at int) []byte {
	data = slices.Clone(data)
	data[(at+len(data))%len(data)] ^= 0xFF
	return data
}

func TestKinds(t *testing.T) {
	entry := func(name string, content []byte) packed.Entry { return packed.Entry{Name: name, Content: content} }
	two := packed.Zip(entry("dir/", nil), entry("a.txt", textAt(100)), entry("b.txt", textAt(200)))
	page := packed.MemoryPage(textAt(50))
	trace := packed.Trace(textAt(1), textAt(2))
	second := fmt.Sprint(len(packed.Trace(textAt(1))))
	deep := textAt(0)
	for range maxDepth + 1 {
		deep = packed.Gzip("", slices.Concat(deep, make([]byte, 500)))
	}
	for name, c := range map[string]struct {
		data []byte
		want string
	}{
		"prefetch":   {packed.Prefetch(patch.Units("a needle")), "prefetch@4"},
		"superfetch": {packed.Superfetch(textAt(65533)), "superfetch@65533"},
		"etl":        {slices.Concat(trace, make([]byte, 999)), "etl:512@1|etl:" + second + "@2"},
		"zip":        {two, "zip:a.txt@100|zip:b.txt@200"},
		"gzip":       {packed.Gzip("a.log", textAt(7)), "gzip:a.log@7"},
		"joined":     {slices.Concat(packed.Gzip("", []byte("a nee")), packed.Gzip("", []byte("dle")), []byte("trailing bytes")), "gzip@2"},
		"split mark": {slices.Concat([]byte("PK\x07\x08"), two), "zip:a.txt@100|zip:b.txt@200"},
		"two zips":   {slices.Concat(packed.Zip(entry("first", textAt(5))), two), "zip! its directory leaves out its start*|zip:first@5|zip:a.txt@100|zip:b.txt@200"},
		"old names":  {packed.Zip(entry("B\x81ro", textAt(0))), "zip:Büro@0"},
		"nested":     {packed.Gzip("", packed.Zip(entry("in.docx", two))), "gzip > zip:in.docx > zip:a.txt@100|gzip > zip:in.docx > zip:b.txt@200"},
		"stored":     {packed.Gzip("", packed.Zip(packed.Entry{Name: "needle", Content: textAt(3), Stored: true})), "gzip > zip:needle@3|gzip@30|gzip@117"},

		"PageFile.sys": {slices.Concat(make([]byte, stride-16), page, page), fmt.Sprintf("memory-page:%d@50|memory-page:%d@50", stride-16, stride-16+len(page))},
		"other.sys":    {page, "of no kind"},
		"memo":         {[]byte("MEMORANDUM\nneedle"), "of no kind"},

		"encrypted":    {packed.Zip(packed.Entry{Name: "a", Content: textAt(0), Flags: 1}, entry("b", textAt(0))), "zip:a! it needs a password|zip:b@0"},
		"bad checksum": {spoilt(packed.Gzip("", textAt(0)), -5), "gzip@0|gzip! gzip: invalid checksum"},
		"cut gzip":     {packed.Gzip("", textAt(0))[:11], "gzip! unexpected EOF"},
		"cut zip":      {two[:len(two)-30], "zip! its directory cannot be read*|zip:a.txt@100|zip:b.txt@200"},
		"cut prefetch": {packed.Prefetch(textAt(0))[:100], "prefetch! mam: corrupt input*"},
		"cut etl":      {trace[:len(trace)-1], "etl:512@1|etl:" + second + "@2|etl:" + second + "! xpress: *"},
		"broken chain": {spoilt(trace, 512+3), "etl:512! a buffer of *"},
		"too deep":     {deep, strings.Repeat("gzip > ", maxDepth-1) + "gzip! not searched: past the limit of 8 files*"},
	} {
		got := events(t, "needle", name, c.data)
		if !slices.EqualFunc(got, strings.Split(c.want, "|"), func(got, want string) bool {
			prefix, isOpen := strings.CutSuffix(want, "*")
			return got == want || isOpen && strings.HasPrefix(got, prefix)
		}) {
			t.Errorf("%s: got %q, want %s", name, got, c.want)
		}
	}
}

func TestMatchesAcrossStrides(t *testing.T) {
	// With a match every seven bytes, one lies across each seam.
	got := events(t, "needle", "", packed.Gzip("", bytes.Repeat([]byte("needle "), 90_000)))
	for i := range 90_000 {
		if want := fmt.Sprint("gzip@", 7*i); len(got) != 90_000 || got[i] != want {
			t.Fatalf("%d matches, and %s is not in its place", len(got), want)
		}
	}
}

func TestExpansionIsLimited(t *testing.T) {
	var megabyte bytes.Buffer
	w, _ := gzip.NewWriterLevel(&megabyte, gzip.BestCompression)
	if _, err := w.Write(make([]byte, 1<<20)); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	bomb := bytes.Repeat(megabyte.Bytes(), 400)
	got := events(t, "needle", "", packed.Zip(packed.Entry{Name: "bomb", Content: bomb}, packed.Entry{Name: "next", Content: textAt(0)}))
	if len(got) != 2 || !strings.HasPrefix(got[0], "zip:bomb > gzip! not searched: past the limit of 200 times its stored size") || got[1] != "zip:next@0" {
		t.Errorf("got %q", got)
	}
	var faults []error
	spent := &walk{Searcher: Searcher{Failed: func(_ Place, err error) { faults = append(faults, err) }}, ctx: t.Context(), room: memberCost - 1}
	if spent.file(trace, open(packed.Trace(nil, nil)), nil, 1, nil); len(faults) != 1 || !errors.Is(faults[0], errFileRoom) {
		t.Errorf("with no room left: %v", faults)
	}
}

func TestFilesThatWindowsWrote(t *testing.T) {
	read := func(name string) []byte { return codectest.ReadFile(t, testenv.Corpus(t, "windows/"+name)) }
	if got := events(t, `\USERS\`, "", read("superfetch/AgGlGlobalHistory.db")); len(got) != 3528 {
		t.Errorf("%d matches in Superfetch", len(got))
	}
	if got := events(t, "ProgramData=C:", "swapfile.sys", read("memory-pages/region.bin")); len(got) == 0 || strings.Contains(got[0], "!") {
		t.Errorf("in memory pages: %q", got)
	}
	if got := events(t, "CMD.EXE", "", read("prefetch/CMD.EXE-D269B812.pf")); len(got) == 0 || got[0] != "prefetch@16" {
		t.Errorf("in prefetch: %q", got)
	}
	want, buffers := string(read("etl/expected.tsv")), 0
	for _, name := range []string{"kernel-prefix.etl", "SelfDescribingSingleEvent.etl"} {
		data := read("etl/" + name)
		for m := range KindOf(name, data[:headSize]).members(open(data)) {
			if m.err != nil {
				t.Fatal(m.err)
			}
			plain, err := io.ReadAll(m.content)
			if buffers++; err != nil || !strings.Contains(want, fmt.Sprintf("%s\t%s\t%d\t%d\t%x", name, m.name, m.length+traceHeaderSize, len(plain), sha256.Sum256(plain))) {
				t.Errorf("%s: the buffer at %s is wrong: %d bytes, %v", name, m.name, len(plain), err)
			}
		}
	}
	if buffers != strings.Count(want, ".etl") {
		t.Errorf("%d buffers", buffers)
	}
}

func FuzzSearch(f *testing.F) {
	text := textAt(9)
	archive := packed.Zip(packed.Entry{Name: "a", Content: packed.Gzip("a", text)}, packed.Entry{Name: "pagefile.sys", Content: packed.MemoryPage(text), Stored: true})
	for _, seed := range [][]byte{archive, archive[:len(archive)-30], packed.Gzip("a", text), packed.Trace(text), packed.Prefetch(text), packed.Superfetch(text)} {
		f.Add(seed)
	}
	matcher, err := search.Compile(search.Query{Keywords: []string{"needle"}, Encodings: []string{"utf-8"}})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s := Searcher{matcher, func(_ Place, in search.Text, m search.Match) bool {
			if got := in.Data[m.Start:m.End]; string(got) != "needle" {
				t.Errorf("%q is a match", got)
			}
			return true
		}, func(Place, error) {}}
		if kind := KindOf("", data); kind != nil {
			w := &walk{Searcher: s, ctx: t.Context(), room: 1 << 20}
			w.file(kind, File{&readAhead{file: open(data)}, int64(len(data)), 0, int64(len(data))}, nil, 1, map[int32]bool{})
		}
	})
}
