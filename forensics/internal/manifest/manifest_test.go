package manifest

import (
	"bytes"
	"fmt"
	"reflect"
	"testing"
)

var someRow = Row{
	Type: Stream, Path: "/a:b", Output: "files/a:b", Name: "a", Stream: "b", Record: 70, Sequence: 2, Algorithm: "lzx", Size: 9, Stored: 4096,
	Written: Written{Initialised: 8, OutputSize: 9, Status: "damaged", Damage: []Damage{{1, 2, "a \"cause\"\n"}}, Digests: Digests{MD5: "00"}},
	Owner:   "S-1-5-18",
}

func TestRowsEndAtATornLine(t *testing.T) {
	line := someRow.AppendLine(nil)
	var count int64
	for r, at := range Rows(bytes.NewReader(bytes.Repeat(line, 3)[:3*len(line)-1])) {
		if size := int64(len(line)); !reflect.DeepEqual(*r, someRow) || at != (Place{count * size, size}) {
			t.Errorf("got %+v at %v", r, at)
		}
		count++
	}
	if count != 2 {
		t.Errorf("got %d rows", count)
	}
}

func TestASpoolGivesBackMoreThanItHoldsInMemory(t *testing.T) {
	w := NewSpool()
	defer w.Close()
	line := func(i int) []byte { return fmt.Appendf(nil, "%100000d\n", i) }
	var places []Place
	for i := range spoolMemory / 100_000 * 3 / 2 {
		at, err := w.Add(line(i))
		if places = append(places, at); err != nil {
			t.Fatal(err)
		}
	}
	for i, at := range places {
		if got, err := w.AppendFrom(nil, at); !bytes.Equal(got, line(i)) || len(w.pending) >= spoolMemory {
			t.Fatalf("line %d differs: %v", i, err)
		}
	}
}

func FuzzRows(f *testing.F) {
	f.Add(someRow.AppendLine(nil))
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, at := range Rows(bytes.NewReader(b)) {
			if b[at.Offset+at.Length-1] != '\n' {
				t.Errorf("the row at %v is no whole line", at)
			}
		}
	})
}
