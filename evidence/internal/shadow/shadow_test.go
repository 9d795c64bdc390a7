package shadow

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/internal/testkit/shadowtest"
	"github.com/ntfsz/ntfsz/ntfs"
)

var le = binary.LittleEndian

func openStack(tb testing.TB, r io.ReaderAt) *Stack {
	tb.Helper()
	c, err := ReadCatalogue(r)
	if err != nil {
		tb.Fatal(err)
	}
	return NewStack(c, nil)
}

// letters returns a volume whose blocks are each full of one letter.
func letters(text string) (volume []byte) {
	for _, c := range []byte(text) {
		volume = append(volume, bytes.Repeat([]byte{c}, blockSize)...)
	}
	return volume
}

// salvage reads as package ntfs does, and tells lost of each range that fails.
func salvage(tb testing.TB, r io.ReaderAt, p []byte, off int64, lost func(from, to int, cause error)) {
	tb.Helper()
	for at := 0; at < len(p); {
		n, err := r.ReadAt(p[at:], off+int64(at))
		var known interface{ Unreadable() int64 }
		if at += n; err == nil {
			continue
		} else if !errors.As(err, &known) || known.Unreadable() <= 0 || known.Unreadable() > int64(len(p)-at) {
			tb.Fatalf("at %d of %d bytes from %d: %v has no length that fits", at, len(p), off, err)
		}
		lost(at, at+int(known.Unreadable()), err)
		at += int(known.Unreadable())
	}
}

// spell gives each block's last letter: 0 for zeros, - if it is not preserved and ! if it is otherwise lost.
func spell(tb testing.TB, v *View) string {
	tb.Helper()
	p := make([]byte, v.Size())
	salvage(tb, v, p, 0, func(from, to int, cause error) {
		mark := "!"
		if errors.Is(cause, ErrNotPreserved) {
			mark = "-"
		}
		copy(p[from:], strings.Repeat(mark, to-from))
	})
	var text []byte
	for block := range slices.Chunk(p, blockSize) {
		text = append(text, block[len(block)-1])
	}
	return strings.ReplaceAll(string(text), "\x00", "0")
}

func spellAll(tb testing.TB, r io.ReaderAt) string {
	tb.Helper()
	stack := openStack(tb, r)
	var all []string
	for i := range stack.places {
		all = append(all, spell(tb, stack.View(i)))
	}
	return strings.Join(all, " ")
}

// Whatever is written and moved, a snapshot gives what the volume held, and
// fails exactly where it was told to leave blocks out.
func TestRandomHistories(t *testing.T) {
	const blocks = 12
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		stamp := uint64(0)
		fill := func(volume []byte, block int) {
			for at := block * blockSize; at < min((block+1)*blockSize, len(volume)); at += 256 {
				stamp++
				le.PutUint64(volume[at:], stamp)
			}
		}
		v := shadowtest.New(make([]byte, blocks*blockSize+1024))
		for block := range blocks + 1 {
			fill(v.Live, block)
		}
		var states [][]byte
		for range 1 + random.IntN(5) {
			states = append(states, slices.Clone(v.Live))
			v.Snap(random.Perm(blocks)[:random.IntN(blocks/2)]...)
			for range random.IntN(20) {
				if next := slices.Clone(v.Live); random.IntN(3) == 0 {
					fill(next, 1+random.IntN(blocks))
					v.Become(next)
				} else {
					v.Move(1+random.IntN(blocks-1), 1+random.IntN(blocks-1))
				}
			}
		}
		image := v.Image().Bytes
		stack := openStack(t, bytes.NewReader(image))
		for i, want := range states {
			copy(want, image[:blockSize]) // with the header
			for block, s := 0, v.Stores[i]; block < blocks; block++ {
				if s.Marked[block] && (s.Previous == nil || s.Previous[block]) {
					copy(want[block*blockSize:], letters("-"))
				}
			}
			for range 10 {
				from := random.IntN(len(want))
				got := make([]byte, random.IntN(len(want)-from+1))
				salvage(t, stack.View(i), got, int64(from), func(from, to int, cause error) {
					if errors.Is(cause, ErrNotPreserved) && errors.Is(cause, ntfs.ErrUnavailable) {
						copy(got[from:], strings.Repeat("-", to-from))
					}
				})
				if !bytes.Equal(got, want[from:][:len(got)]) {
					t.Fatalf("seed %d: snapshot %d differs in %d bytes at %d", seed, i+1, len(got), from)
				}
			}
		}
	}
}

func TestTables(t *testing.T) {
	type entry = shadowtest.Entry
	forward := func(from, to int) entry { return entry{Block: from, Target: to, Flags: shadowtest.Forwarder} }
	keep := func(block int, letter string) entry { return entry{Block: block, Data: letters(letter)} }
	for name, c := range map[string]struct {
		first, second []entry
		want          string
	}{
		"a later store serves an older snapshot": {[]entry{keep(1, "x")}, []entry{keep(1, "y"), keep(2, "z")}, "axzd ayzd"},
		"the last entry counts":                  {[]entry{keep(1, "x"), keep(1, "y")}, nil, "aycd abcd"},
		"unused":                                 {[]entry{{Block: 1, Flags: shadowtest.Unused, Data: letters("x")}}, nil, "abcd abcd"},
		"flags of no meaning":                    {[]entry{{Block: 1, Flags: 0x88, Data: letters("x")}}, nil, "axcd abcd"},
		"forwarder":                              {[]entry{forward(1, 3)}, nil, "adcd abcd"},
		"forwarder into a later store":           {[]entry{forward(1, 3)}, []entry{keep(3, "x"), keep(1, "y")}, "axcx aycx"},
		"forwarder's target is copied, once":     {[]entry{forward(1, 3), keep(3, "x"), keep(3, "y")}, nil, "axcy abcd"},
		"forwarded twice":                        {[]entry{forward(1, 2), forward(2, 3)}, nil, "adcd abcd"},
		"forwarded back":                         {[]entry{forward(1, 2), forward(2, 1)}, []entry{keep(1, "x")}, "axcd axcd"},
		"forwarder to itself":                    {[]entry{keep(1, "x"), forward(1, 1)}, nil, "abcd abcd"},
		"a later overlay is not seen":            {nil, []entry{{Block: 1, Flags: shadowtest.Overlay, Mask: 1 << 31, Data: letters("x")}}, "abcd axcd"},
		"stored at no block":                     {[]entry{{Block: 1, StoredAt: 5}, keep(2, "x")}, nil, "a!xd abcd"},
		"stored past the end":                    {[]entry{{Block: 1, StoredAt: 1 << 40}, keep(2, "x")}, nil, "a!xd abcd"},
		"forwarded past the end":                 {[]entry{forward(1, 1<<20)}, nil, "a-cd abcd"},
	} {
		v := shadowtest.New(letters("abcd"))
		v.Snap().Entries = c.first
		v.Snap().Entries = c.second
		if got := spellAll(t, bytes.NewReader(v.Image().Bytes)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestSortByBlockIsStable(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var list []mapping
	for i := range uint32(5000) {
		list = append(list, mapping{block: random.Uint32() & 0x8070_1c01, to: i})
	}
	want := slices.SortedStableFunc(slices.Values(list), func(a, b mapping) int { return cmp.Compare(a.block, b.block) })
	if !slices.Equal(sortByBlock(list), want) {
		t.Error("the order differs from that of package slices")
	}
}

func TestOverlaysAccumulateOverWhateverIsBelow(t *testing.T) {
	over := func(block int, mask uint32, letter string) shadowtest.Entry {
		return shadowtest.Entry{Block: block, Flags: shadowtest.Overlay, Mask: mask, Data: letters(letter)}
	}
	v := shadowtest.New(letters("abcd"))
	v.Snap(3).Entries = []shadowtest.Entry{
		over(1, 0b0011, "x"), {Block: 1, Data: letters("k")}, over(2, 0b1000, "z"), over(1, 0b0110, "y"), over(3, 0b0010, "w"),
	}
	p := make([]byte, 3*blockSize)
	salvage(t, openStack(t, bytes.NewReader(v.Image().Bytes)).View(0), p[100:], blockSize+100, func(int, int, error) {})
	var got []byte
	for block := range slices.Chunk(p, blockSize) {
		got = append(got, block[511], block[512], block[1024], block[1536], block[2048])
	}
	if want := "xyykk" + "ccczc" + "\x00w\x00\x00\x00"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestMarks(t *testing.T) {
	v := shadowtest.New(letters("abcde"))
	v.Snap(1, 2).Flags = shadowtest.ZeroMarks
	v.Become(letters("aBCde"))
	second := v.Snap(2, 3) // the first snapshot still needs block 3
	v.Become(letters("axyze"))
	// Block 1's copy is of what was written after the first snapshot.
	if got := spellAll(t, bytes.NewReader(v.Image().Bytes)); got != "a--de aB-de" {
		t.Errorf("got %s", got)
	}
	stack := openStack(t, bytes.NewReader(v.Image().Bytes))
	for i, want := range []string{"aB0de", "aByde"} {
		view := stack.View(i)
		if view.trusting = true; spell(t, view) != want {
			t.Errorf("snapshot %d as Windows reads it: got %s, want %s", i+1, spell(t, view), want)
		}
	}
	// A block that the newer store did not protect is lost to the older one too.
	second.Marked[4], second.Previous[4] = true, true
	if got := spellAll(t, bytes.NewReader(v.Image().Bytes)); got != "a--d- aB-d-" {
		t.Errorf("got %s", got)
	}
	second.Previous = nil
	if got := spellAll(t, bytes.NewReader(v.Image().Bytes)); got != "a--de aB-d-" {
		t.Errorf("with no previous bitmap: got %s", got)
	}
}

func TestManySnapshotsOutOfOrderAndOfOtherSizes(t *testing.T) {
	const count = 70 // their items take two blocks
	v := shadowtest.New(letters("a!c"))
	for i := range count {
		v.Snap().Flags |= uint64(i % 2 * shadowtest.Offline)
		v.Become(letters(fmt.Sprintf("a%cc", '"'+i)))
	}
	v.Stores[0].Size = 2 * blockSize
	m := v.Image()
	first, last := m.Bytes[m.At["snapshot 1"]:][:itemSize], m.Bytes[m.At["snapshot 70"]:][:itemSize]
	for i := range first {
		first[i], last[i] = last[i], first[i]
	}
	stack := openStack(t, bytes.NewReader(m.Bytes))
	for i := range count {
		want := fmt.Sprintf("a%cc", '!'+i)[:min(2+i, 3)]
		if view := stack.View(i); spell(t, view) != want || view.stores[0].Offline() != (i%2 == 1) || view.Warnings() != nil {
			t.Errorf("snapshot %d: got %s and %q, want %s", i+1, spell(t, view), view.Warnings(), want)
		}
	}
}

// threeSnapshots are of abcde, aBcde and aBCde.
func threeSnapshots() *shadowtest.Volume {
	v := shadowtest.New(letters("abcde"))
	for _, next := range []string{"aBcde", "aBCde", "aBCDe"} {
		v.Snap()
		v.Become(letters(next))
	}
	return v
}

func TestDamageCostsWhatDependsOnIt(t *testing.T) {
	const sound, secondLost = "abcde aBcde aBCde", "!b!!! !!!!! aBCde"
	for name, c := range map[string]struct {
		at            string
		offset        int
		bytes         string
		want, warning string
	}{
		"table's signature":   {"table 2", 0, "x", secondLost, "snapshot 2: corrupt table at byte"},
		"table's own offset":  {"table 2", 32, "x", secondLost, "its own place"},
		"table's next block":  {"table 2", 42, "\x01", "!bc!! !!c!! aBCde", "no signature"},
		"entry":               {"table 2", headerSize, "x", secondLost, "expected whole blocks"},
		"entry after zeros":   {"table 2", headerSize + 512 + 17, "\x40", "!bc!! !!c!! aBCde", "entries follow its end"},
		"store's item freed":  {"store 2", 0, "\x01", secondLost, "does not list store"},
		"store's item spoilt": {"store 1", 0, "x", "!!!!! aBcde aBCde", "does not list store"},
		"snapshot freed":      {"snapshot 2", 0, "\x01", "!b!!! aBCde", "between snapshots 1 and 2"},
		"snapshot zeroed":     {"snapshot 2", 0, "\x00", "!b!!! aBCde", "between snapshots 1 and 2"},
		"newest spoilt":       {"snapshot 3", 0, "x", "!bc!! !!c!!", "any later snapshot"},
		"numbers skip":        {"snapshot 3", 32, "\x09", sound, "numbers skip"},
		"unused catalogue":    {"catalogue", blockSize, "x", sound, ""},
		"own bitmap":          {"bitmap 1", 0, "x", "!b!!! aBcde aBCde", "may have left out"},
		"one of two bitmaps":  {"bitmap 2", 0, "x", "abcde a!cde aBCde", "corrupt bitmap"},
		"description":         {"details 2", 0, "x", sound, ""},
	} {
		m := threeSnapshots().Image()
		copy(m.Bytes[m.At[c.at]+c.offset:], c.bytes)
		r := bytes.NewReader(m.Bytes)
		got, warnings := spellAll(t, r), strings.Join(openStack(t, r).View(0).Warnings(), "\n")
		if got != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: got %s and %q, want %s and %q", name, got, warnings, c.want, c.warning)
		}
	}
}

func TestChainThatLoops(t *testing.T) {
	m := threeSnapshots().Image()
	le.PutUint64(m.Bytes[m.At["table 3"]+40:], uint64(m.At["table 3"]))
	if got := spellAll(t, bytes.NewReader(m.Bytes)); got != "!bcd! !!cd! !!!d!" {
		t.Errorf("got %s", got)
	}
}

// badFrom is a volume that cannot be read in [from, to).
type badFrom struct {
	io.ReaderAt
	from, to int64
}

func (b badFrom) ReadAt(p []byte, off int64) (int, error) {
	if off >= b.to || off+int64(len(p)) <= b.from {
		return b.ReaderAt.ReadAt(p, off)
	}
	n, _ := b.ReaderAt.ReadAt(p[:max(b.from-off, 0)], off)
	return n, sectors.Bad(b.to-off-int64(n), errors.New("bad sectors"))
}

func TestBadRangeBelowStopsAtACopy(t *testing.T) {
	r := badFrom{bytes.NewReader(threeSnapshots().Image().Bytes), blockSize, 5 * blockSize}
	if got := spellAll(t, r); got != "abcd! a!cd! a!!d!" {
		t.Errorf("got %s", got)
	}
}

func FuzzStack(f *testing.F) {
	v := threeSnapshots()
	v.Snap(1, 2)
	v.Move(3, 1)
	v.Stores[0].Entries = append(v.Stores[0].Entries, shadowtest.Entry{Block: 2, Flags: shadowtest.Overlay, Mask: 5, Data: letters("x")})
	m := v.Image()
	// The input edits the metadata, which is a small part of an image: place, offset, value.
	places := []int{volumeHeaderAt}
	for _, at := range m.At {
		places = append(places, at)
	}
	slices.Sort(places)
	f.Add([]byte{})
	f.Add([]byte{2, 152, 1, 2, 137, 0x40, 4, 128, 0xff})
	f.Fuzz(func(t *testing.T, edits []byte) {
		image := slices.Clone(m.Bytes)
		for ; len(edits) >= 3; edits = edits[3:] {
			image[places[int(edits[0])%len(places)]+int(edits[1])] = edits[2]
		}
		c, err := ReadCatalogue(bytes.NewReader(image))
		if err != nil {
			return
		}
		stack := NewStack(c, nil)
		for i := range c.Snapshots {
			_, _ = stack.Details(i)
			view, length := stack.View(i), int64(0)
			for s := range view.Spans(0, view.Size()) {
				length += s.Length
			}
			if view.Warnings(); length != view.Size() {
				t.Fatalf("spans of %d bytes in a volume of %d", length, view.Size())
			}
			salvage(t, view.Filled(), make([]byte, min(view.Size(), 6*blockSize)), 0, func(int, int, error) {})
		}
	})
}

// BenchmarkOpen opens a snapshot whose table has a million blocks, in no order.
func BenchmarkOpen(b *testing.B) {
	const blocks = 1 << 20
	v := shadowtest.New(letters("a"))
	s := v.Snap()
	s.Size = 16 * blocks * blockSize
	for i, block := range rand.New(rand.NewPCG(1, 0)).Perm(blocks) {
		s.Entries = append(s.Entries, shadowtest.Entry{Block: 16 * block, StoredAt: int64(i+1) * blockSize})
	}
	r := bytes.NewReader(v.Image().Bytes)
	b.ReportAllocs()
	for b.Loop() {
		if got := len(openStack(b, r).View(0).stores[0].table.mappings); got != blocks {
			b.Fatalf("%d blocks", got)
		}
	}
}
