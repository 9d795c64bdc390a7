package ntfs

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestClaims(t *testing.T) {
	m := testimage.Editable(t, "sample")
	in := func(file string, kind uint32, name string, at int) int { return m.Offset(m.Runs(file, kind, name), at) }
	note, record := bytes.Index(m.Bytes, []byte("under the mat")), m.RecordOffset(m.Find("notes.txt"))
	m.Edit(m.Find("strings.mui"), patch.Record.Free)
	m.SetAllocated(m.Runs("strings.mui", patch.Data, wofStreamName), false)
	m.Edit(m.Find("shell.dll"), patch.Record.Free) // and its chunk table is overwritten
	v, err := Open(bytes.NewReader(m.Bytes), int64(len(m.Bytes)))
	if err != nil {
		t.Fatal(err)
	}
	for off, want := range map[int]string{
		in("photo.jpg", patch.Data, "", 5000):            "photo.jpg $DATA: stored 0+12004 at 5000",
		in("photo.jpg", patch.Data, "", 12004):           "photo.jpg $DATA: slack 12004+0 at -1",
		in("server.log", patch.Data, "", 65536+10):       "server.log $DATA: compressed 65536+65536 at -1",
		in("server.log", patch.Data, "", 8191):           "server.log $DATA: slack 0+65536 at -1",
		in("kernel.sys", patch.Data, wofStreamName, 47):  "kernel.sys $DATA: table 0+0 at -1",
		in("kernel.sys", patch.Data, wofStreamName, 48):  "kernel.sys $DATA: compressed 0+32768 at -1",
		in("strings.mui", patch.Data, wofStreamName, 40): "deleted strings.mui $DATA: compressed 0+16384 at -1",
		in("shell.dll", patch.Data, wofStreamName, 999):  "deleted shell.dll $DATA: missing 0+250000 at -1",
		in(".", patch.IndexAllocation, "$I30", 9):        ". $INDEX_ALLOCATION:$I30 stored 0+4096 at 9",
		note:       fmt.Sprintf("notes.txt $DATA: stored 0+26 at 11; $MFT $DATA: at %d", note-m.RecordOffset(0)),
		record + 3: fmt.Sprintf("notes.txt : stored 0+1024 at 3; $MFT $DATA: at %d", record+3-m.RecordOffset(0)),
	} {
		var got []string
		for _, c := range v.Claims(int64(off)) {
			text := fmt.Sprintf("%s %s:%s ", c.File.Names()[0].ExactName, c.Attribute, c.Name)
			if c.File.Deleted {
				text = "deleted " + text
			}
			if c.File.Record != recordMFT {
				text += fmt.Sprintf("%s %d+%d ", c.Block.Kind, c.Block.Offset, c.Block.Size)
			}
			got = append(got, fmt.Sprint(text, "at ", c.Position))
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("byte %d: got %q, want %q", off, got, want)
		}
	}
}
