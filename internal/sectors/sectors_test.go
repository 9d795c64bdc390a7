package sectors

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var errBad = errors.New("bad sector")

type span struct{ start, end int64 }

// failingDisk fails a read that touches a bad span. If partial, it first gives the bytes before it.
type failingDisk struct {
	data     []byte
	bad      []span
	partial  bool
	failures atomic.Int64
}

func newDisk(size int, bad ...span) *failingDisk {
	d := &failingDisk{data: make([]byte, size), bad: bad}
	_, _ = rand.NewChaCha8([32]byte{}).Read(d.data)
	return d
}

func (d *failingDisk) ReadAt(p []byte, off int64) (int, error) {
	if i, _ := slices.BinarySearchFunc(d.bad, off, func(s span, off int64) int { return int(s.end - 1 - off) }); i < len(d.bad) && d.bad[i].start < off+int64(len(p)) {
		d.failures.Add(1)
		if d.partial && d.bad[i].start > off {
			return copy(p, d.data[off:d.bad[i].start]), errBad
		}
		return 0, errBad
	}
	return bytes.NewReader(d.data).ReadAt(p, off)
}

// lostIn reads a range as a volume does, and checks every byte that it is given.
func lostIn(t *testing.T, r *Reader, d *failingDisk, from, to int64) (lost []span) {
	p := make([]byte, to-from)
	for off := from; off < to; {
		n, err := r.ReadAt(p[off-from:], off)
		if !bytes.Equal(p[off-from:][:n], d.data[off:][:n]) || err != nil && (!errors.Is(err, errBad) || Unreadable(err) <= 0) {
			t.Errorf("at %d: %d bytes and %v", off, n, err)
			return nil
		}
		if off += int64(n); err != nil {
			if len(lost) == 0 || lost[len(lost)-1].end != off {
				lost = append(lost, span{off, off})
			}
			off = min(off+Unreadable(err), to)
			lost[len(lost)-1].end = off
		}
	}
	return lost
}

func TestAFaultIsFoundWithFewFailuresAndOnlyOnce(t *testing.T) {
	const size = 4 << 20
	for name, c := range map[string]struct {
		bad     []span
		partial bool
		most    int64
	}{
		"one sector":           {[]span{{3<<20 + 5120, 3<<20 + 5632}}, false, 3},
		"a read that stops":    {[]span{{3<<20 + 5120, 3<<20 + 5632}}, true, 2},
		"a group":              {[]span{{8192, 12288}, {12800, 13312}, {20480, 20992}}, false, 2 + 10},
		"2,053 sectors in row": {[]span{{1 << 20, 2<<20 + 2560}}, false, 100},
		"the first and last":   {[]span{{0, 512}, {size - 512, size}}, false, 6},
	} {
		d := newDisk(size, c.bad...)
		d.partial = c.partial
		r := NewReader(d)
		for pass, most := range []int64{c.most, 0} {
			if lost := lostIn(t, r, d, 0, size); !slices.Equal(lost, c.bad) || d.failures.Load() > most {
				t.Errorf("%s, pass %d: lost %v in %d failed reads, want %v in at most %d", name, pass, lost, d.failures.Load(), c.bad, most)
			}
			d.failures.Store(0)
		}
	}
}

func TestSectorsThatWereNotTriedSaySo(t *testing.T) {
	d := newDisk(1<<20, span{0, 1 << 20})
	r := NewReader(d)
	lostIn(t, r, d, 0, 1<<20)
	for off, untried := range map[int64]bool{512: false, 1 << 19: true} {
		if _, err := r.ReadAt(make([]byte, 1), off); strings.Contains(err.Error(), "only some were tried") != untried {
			t.Errorf("at %d: %v", off, err)
		}
	}
}

func TestAnyReadLosesJustTheBadSectors(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var bad []span
	for at := int64(0); at < 1<<20-8192; at = bad[len(bad)-1].end {
		start := at + 512*(1+random.Int64N(1<<random.IntN(9)))
		bad = append(bad, span{start, start + 512*(1+random.Int64N(9))})
	}
	d := newDisk(2<<20, bad...)
	r := NewReader(d)
	var readers sync.WaitGroup
	for seed := range uint64(4) {
		readers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 3))
			for range 100 {
				from := random.Int64N(1 << 20)
				to := from + 1 + random.Int64N(1<<random.IntN(19))
				var want []span
				for _, s := range bad {
					if s.start < to && s.end > from {
						want = append(want, span{max(s.start, from), min(s.end, to)})
					}
				}
				if lost := lostIn(t, r, d, from, to); !slices.Equal(lost, want) {
					t.Errorf("%d to %d: lost %v, want %v", from, to, lost, want)
				}
			}
		})
	}
	readers.Wait()
}

func TestMemoryIsBoundedAndFades(t *testing.T) {
	var bad []span
	for i := range int64(maxFaults + 50) {
		bad = append(bad, span{i * 1024, i*1024 + 512})
	}
	d, now := newDisk(5<<20, bad...), time.Unix(0, 0)
	r := NewReader(d)
	r.bad.now = func() time.Time { return now }
	if lost := lostIn(t, r, d, 0, 5<<20); !slices.Equal(lost, bad) || len(r.bad.faults) != maxFaults {
		t.Errorf("lost %d ranges of %d, and remembers %d", len(lost), len(bad), len(r.bad.faults))
	}
	d.bad, now = nil, now.Add(keptFor+1)
	if lost := lostIn(t, r, d, 0, 5<<20); lost != nil {
		t.Errorf("%d ranges are still lost on a disk that is back", len(lost))
	}
}

type readerFunc func(p []byte, off int64) (int, error)

func (f readerFunc) ReadAt(p []byte, off int64) (int, error) { return f(p, off) }

func TestWhatNeedsNoNarrowing(t *testing.T) {
	for _, want := range []error{io.EOF, Bad(7, errBad)} {
		calls := 0
		n, err := NewReader(readerFunc(func([]byte, int64) (int, error) { calls++; return 10, want })).ReadAt(make([]byte, 1<<20), 0)
		if n != 10 || err != want || calls != 1 { //nolint:errorlint // It must be passed on as it is.
			t.Errorf("%d bytes and %v in %d calls, want 10 and %v in 1", n, err, calls, want)
		}
	}
	_, err := NewReader(readerFunc(func([]byte, int64) (int, error) { return 0, nil })).ReadAt(make([]byte, 4096), 0)
	if !errors.Is(err, io.ErrNoProgress) {
		t.Errorf("a reader that gives nothing: %v", err)
	}
}
