package main

import (
	"encoding/binary"
	"fmt"
	"testing"

	jt "github.com/ntfsz/ntfsz/internal/testkit/journaltest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestZerosAtTheEndsOfAJournal(t *testing.T) {
	const hole = 1 << 40
	sound := testimage.Editable(t, "journal")
	record := sound.Find("$UsnJrnl")
	size := int(binary.LittleEndian.Uint64(sound.Record(record).Attribute(patch.Data, "$J")[patch.SizeAt:]) - hole)
	zeroed := func(from, to int, lowest uint64) string {
		m := sound.Clone()
		for at := from; at < to; at += 8 {
			clear(m.Stored("$UsnJrnl", "$J", hole+at)[:8])
		}
		m.Edit(record, func(r patch.Record) {
			r.Add(patch.Resident(patch.Data, "$Max", binary.LittleEndian.AppendUint64(make([]byte, 24), lowest)))
		})
		return imageFile(t, m.Bytes)
	}
	lost := func(from, to int) string {
		return fmt.Sprintf("%d bytes at offset %d: corrupt journal: zeros", to-from, hole+from)
	}
	wantMessage(t, 3, lost(0, 8192), "journal", zeroed(0, 8192, 0))
	wantMessage(t, 3, lost(4096, 8192), "journal", zeroed(0, 8192, hole+4096))
	wantMessage(t, 3, lost(0, size), "journal", zeroed(0, size, 0))
	wantMessage(t, 3, "corrupt journal: zeros", "journal", zeroed(size-80, size, 0))
	ntfsz(t, exitOK, "journal", zeroed(0, 8192, hole+8192))
	ntfsz(t, exitOK, "journal", zeroed(0, 0, hole+8192))

	var j jt.Journal
	j.Add(jt.Event{File: jt.Ref(900, 1), Parent: jt.Root, Name: "0123456789"})
	wantMessage(t, exitOK, "9000 bytes of zeros from offset 80", "journal", imageFile(t, append(j.Bytes, make([]byte, 9000)...)))
}
