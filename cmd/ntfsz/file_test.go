package main

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// Faults and rarities in the records of the sample image, for scripts.
func init() {
	add := func(file string, a patch.Attribute) func(*patch.Image) {
		return func(m *patch.Image) { m.Edit(m.Find(file), func(r patch.Record) { r.Add(a) }) }
	}
	reparse := func(tag uint32, data []byte) patch.Attribute {
		head := binary.LittleEndian.AppendUint32(nil, tag)
		return patch.Resident(patch.ReparsePoint, "", slices.Concat(head, []byte{byte(len(data)), 0, 0, 0}, data))
	}
	harms["link-with-data"] = add("notes.txt", reparse(0xA000001D, []byte("\x02\x00\x00\x00photo.jpg")))
	harms["app-alias"] = add("notes.txt", reparse(0x8000001B, append([]byte{3, 0, 0, 0}, patch.Units("P\x00P!A\x00C:\\a.exe\x000\x00")...)))
	harms["extended"] = add("notes.txt", patch.Resident(patch.ExtendedAttributes, "", []byte("\x10\x00\x00\x00\x00\x03\x04\x00KEY\x00text")))
	harms["torn"] = func(m *patch.Image) { m.Bytes[m.RecordOffset(m.Find("notes.txt"))+1022]++ }
	harms["not-in-index"] = func(m *patch.Image) {
		m.Edit(m.Find("notes.txt"), func(r patch.Record) {
			binary.LittleEndian.PutUint64(r.Attribute(patch.FileName, "").Value(), m.Reference(m.Find("Logs")))
		})
	}
	harms["slack-name"] = func(m *patch.Image) {
		name := slices.Clone(m.Record(m.Find("photo.jpg")).Attribute(patch.FileName, "").Value())
		copy(name[0x42:], patch.Units("erased.db"))
		copy(m.Bytes[m.Offset(m.Runs(".", patch.IndexAllocation, "$I30"), 3072):], name)
	}
}

func TestCatSendsATerminalOnlyText(t *testing.T) {
	terminal, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil || !isTerminal(terminal) {
		t.Skip("there are no pseudo-terminals here:", err)
	}
	defer terminal.Close()
	image := imageFile(t, testimage.Bytes(t, "sample"))
	for _, c := range []struct {
		args []string
		want int
	}{
		{[]string{"Users/ann/notes.txt"}, exitOK},
		{[]string{"Windows/kernel.sys"}, exitFailed},
		{[]string{"--record", "5-48"}, exitFailed},
		{[]string{"--record", "5-48", "--force"}, exitOK},
	} {
		var stderr bytes.Buffer
		a := &app{stdin: io.MultiReader(), stdout: terminal, stderr: &stderr, args: append([]string{"cat", image}, c.args...)}
		if status := a.run(); status != c.want || bytes.Contains(stderr.Bytes(), []byte("--force")) != (c.want == exitFailed) {
			t.Errorf("%q: exit status %d, want %d: %s", c.args, status, c.want, &stderr)
		}
	}
}
