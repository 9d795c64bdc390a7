package ntfs

import (
	"os"
	"slices"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func corpusBytes(t *testing.T, name string) []byte {
	t.Helper()
	b, err := os.ReadFile(testimage.Unpack(t, testenv.Corpus(t, "windows/"+name+".gz")))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func makeRestartPage(size int, lsn uint64, major, client, flags uint16) []byte {
	b := make([]byte, size)
	copy(b, "RSTR")
	for at, value := range map[int]uint16{4: 0x1E, 6: uint16(size/512 + 1), 0x10: uint16(size), 0x18: 0x80, 0x1C: major, 0x8C: client, 0x8E: flags} {
		le.PutUint16(b[at:], value)
	}
	le.PutUint64(b[0x80:], lsn)
	return b
}

func TestWhetherTheLogWasClosed(t *testing.T) {
	open := func(lsn uint64) []byte { return makeRestartPage(4096, lsn, 1, 0, 0) }
	closed := func(lsn uint64) []byte { return makeRestartPage(4096, lsn, 1, 0, logIsClean) }
	for name, c := range map[string]struct {
		log              []byte
		unclean, unknown bool
	}{
		"never used":         {nil, false, false},
		"closed last":        {slices.Concat(open(1), closed(2)), false, false},
		"opened last":        {slices.Concat(open(3), closed(2)), true, false},
		"opened last, again": {slices.Concat(closed(2), open(3)), true, false},
		"no client":          {makeRestartPage(4096, 1, 1, noLogClient, 0), false, false},
		"version 2":          {makeRestartPage(4096, 1, 2, 0, logIsClean), true, false},
		"first page wiped":   {slices.Concat(make([]byte, 4096), open(1)), true, false},
		"large pages":        {slices.Concat(makeRestartPage(16384, 1, 1, 0, logIsClean), makeRestartPage(16384, 2, 1, 0, 0)), true, false},
		"both pages wiped":   {make([]byte, 8192), false, true},
	} {
		m := testimage.Editable(t, "sample")
		copy(m.Stored("$LogFile", "", 0), c.log)
		if info := openBytes(t, m.Bytes).Info(); info.Unclean != c.unclean || info.StateUnknown != c.unknown || (info.Warnings != nil) != (c.unclean || c.unknown) {
			t.Errorf("%s: got %+v", name, info)
		}
	}
}

func TestLogsThatWindowsWrote(t *testing.T) {
	for name, want := range map[string]bool{"10": true, "10_large": true, "10_downgraded": false, "7": false, "empty": false} {
		if got, err := logIsInUse(corpusBytes(t, "logfile/LogFile_"+name+".bin")[:2*usualLogPage]); got != want || err != nil {
			t.Errorf("%s: in use: %v, %v", name, got, err)
		}
	}
}

func FuzzLogFile(f *testing.F) {
	f.Add(slices.Concat(makeRestartPage(512, 1, 1, 0, 0), makeRestartPage(512, 2, 2, 0, 0)))
	f.Fuzz(func(t *testing.T, head []byte) {
		if inUse, err := logIsInUse(slices.Clone(head)); inUse && err != nil {
			t.Errorf("in use, though %v", err)
		}
	})
}
