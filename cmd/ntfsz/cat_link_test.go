package main

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// withSymlink makes /Users/ann/notes.txt a link. A flag of 1 means that it is relative.
func withSymlink(t *testing.T, target string, flag byte) string {
	t.Helper()
	m, size := testimage.Editable(t, "sample"), byte(2*len(target))
	m.Edit(m.Find("notes.txt"), func(r patch.Record) {
		r.AddFileAttributes(0x400)
		r.Add(patch.Resident(patch.ReparsePoint, "", slices.Concat(binary.LittleEndian.AppendUint32(nil, 0xA000000C),
			[]byte{12 + size, 0, 0, 0, 0, 0, size, 0, 0, 0, 0, 0, flag, 0, 0, 0}, patch.Units(target))))
	})
	return imageFile(t, m.Bytes)
}

func TestAnAssumedDriveLetterIsSaid(t *testing.T) {
	image := withSymlink(t, `\??\D:\Logs`, 0)
	for _, command := range []string{"cat", "stat", "ls", "hash"} {
		wantMessage(t, exitOK, "/Users/ann/notes.txt: the link leads to drive D:", command, image, "Users/ann/notes.txt/server.log")
	}
}

func TestOnlyARelativeLinkStartsFromTheRoot(t *testing.T) {
	ntfsz(t, exitOK, "stat", withSymlink(t, `\Logs`, 1), "Users/ann/notes.txt/server.log")
	ntfsz(t, 1, "stat", withSymlink(t, `\Logs`, 0), "Users/ann/notes.txt/server.log")
}
