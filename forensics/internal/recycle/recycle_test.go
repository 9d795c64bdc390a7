package recycle

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

const (
	somePath = `C:\Users\ann\Bücher 😀.txt`
	someTime = 0x01D2_0304_0506_0708
)

func indexFiles() map[string][]byte {
	head := func(version uint64, sizeBytes int) []byte {
		return le.AppendUint64(append(le.AppendUint64(nil, version), make([]byte, sizeBytes)...), someTime)
	}
	units := patch.Units(somePath + "\x00")
	padded := append(slices.Clone(units), make([]byte, 520-len(units))...)
	return map[string][]byte{
		"version 1": append(head(1, 8), padded...),
		"Vista":     append(head(1, 7), padded...),
		"version 2": append(le.AppendUint32(head(2, 8), uint32(len(units)/2)), units...),
	}
}

func info2() []byte {
	b := make([]byte, info2HeaderSize+info2RecordSize)
	le.PutUint32(b[12:], info2RecordSize)
	record := b[info2HeaderSize:]
	le.PutUint32(record[260:], 12)
	le.PutUint32(record[264:], 2)
	le.PutUint64(record[268:], someTime)
	copy(record[280:], patch.Units(somePath))
	return b
}

func TestConstructedFiles(t *testing.T) {
	want := Origin{Path: somePath, Time: someTime}
	for name, b := range indexFiles() {
		if got, err := ParseIndex(b); got != want || err != nil {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
		if got, err := ParseIndex(b[:len(b)-4]); err == nil {
			t.Errorf("%s, cut short: got %+v", name, got)
		}
	}
	want.Gone = true // the record has no ANSI path
	if got, err := ParseInfo2(append(info2(), 1)); got["DC12"] != want || err == nil {
		t.Errorf("INFO2 with a torn end: got %+v, %v", got, err)
	}
}

func TestAgainstRifiuti(t *testing.T) {
	dir, rows := testenv.Corpus(t, "windows/recycle-bin"), 0
	read := func(path ...string) []byte {
		b, err := os.ReadFile(filepath.Join(append([]string{dir}, path...)...))
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	for _, bin := range []string{"INFO2-sample1", "dir-sample1", "dir-win10-01", "dir-2019-uncpath"} {
		for line := range strings.Lines(string(read(bin + ".txt"))) {
			want := strings.Split(strings.TrimRight(line, "\r\n"), "\t")
			if len(want) != 5 || want[0] == "Index" {
				continue
			}
			var got Origin
			var err error
			if rows++; strings.HasPrefix(bin, "dir") {
				got, err = ParseIndex(read(bin, want[0]))
			} else {
				var all map[string]Origin
				all, err = ParseInfo2(read(bin))
				got = all["DC"+want[0]]
			}
			when := time.Unix(int64(got.Time/1e7)-11_644_473_600, 0).UTC().Format(time.DateTime)
			if err != nil || got.Path != want[4] || when != want[1] {
				t.Errorf("%s: got %s at %s, %v; want %q", bin, got.Path, when, err, want)
			}
		}
	}
	if rows != 41 {
		t.Errorf("compared %d rows", rows)
	}
}

func FuzzParse(f *testing.F) {
	for _, b := range indexFiles() {
		f.Add(b)
	}
	f.Add(info2())
	f.Fuzz(func(t *testing.T, b []byte) {
		if o, err := ParseIndex(b); (err == nil) == (o.Path == "") || strings.Contains(o.Path, "\x00") {
			t.Errorf("got %+v, %v", o, err)
		}
		if all, _ := ParseInfo2(b); len(all) > len(b)/info2RecordSize {
			t.Errorf("%d origins from %d bytes", len(all), len(b))
		}
	})
}
