package patch

import (
	"cmp"
	"io"
	"math/rand/v2"
	"slices"
	"sort"
)

// A Grown is an image whose volume has been made larger, with no memory for
// the new clusters. Each eight bytes of those hold their own offset, unless a
// file was moved there.
type Grown struct {
	*Image
	Size  int64
	moved []move // sorted
}

type move struct{ to, from, length int }

// Grow makes the volume size bytes long. $Bitmap is left as it is.
func (m *Image) Grow(size int64) *Grown {
	le.PutUint64(m.Bytes[0x28:], uint64(size)/uint64(le.Uint16(m.Bytes[0x0B:]))-1)
	return &Grown{Image: m, Size: size}
}

// Scatter moves the data and indexes of all users' files to random places among
// the new clusters. Those that have room in their record are cut into fragments too.
func (g *Grown) Scatter(seed uint64) {
	const firstUserRecord, slot = 24, 16 // clusters in each place
	random := rand.New(rand.NewPCG(seed, seed))
	first := len(g.Bytes)/g.ClusterSize + 1
	places := random.Perm((int(g.Size)/g.ClusterSize - first - 1) / slot)
	records := int(le.Uint64(g.Record(0).Attribute(Data, "")[SizeAt:])) / g.RecordSize
	for number := firstUserRecord; number < records; number++ {
		if at := g.RecordOffset(number); string(g.Bytes[at:at+4]) != "FILE" {
			continue
		}
		g.Edit(number, func(r Record) {
			for i := range r.Attributes() {
				a := r.Attributes()[i]
				if a[8] == 0 || a.Type() != Data && a.Type() != IndexAllocation {
					continue
				}
				var runs []Run
				var moves []move
				for _, old := range a.Runs() {
					if old.Cluster == Hole {
						runs = append(runs, old)
					}
					for done := 0; old.Cluster != Hole && done < old.Count; {
						run := Run{first + places[len(moves)]*slot, min(old.Count-done, slot-random.IntN(slot/2))}
						moves = append(moves, move{run.Cluster * g.ClusterSize, (old.Cluster + done) * g.ClusterSize, run.Count * g.ClusterSize})
						runs, done = append(runs, run), done+run.Count
					}
				}
				if r.setRuns(a, runs) {
					g.moved, places = append(g.moved, moves...), places[len(moves):]
				}
			}
		})
	}
	slices.SortFunc(g.moved, func(a, b move) int { return cmp.Compare(a.to, b.to) })
}

// setRuns replaces an attribute's mapping pairs, if the record has room.
func (r Record) setRuns(old Attribute, runs []Run) bool {
	a, previous := slices.Clone(old[:len(old)-len(old.Pairs())]), 0
	for _, run := range runs {
		if run.Cluster == Hole {
			a = le.AppendUint32(append(a, 0x04), uint32(run.Count))
			continue
		}
		a, previous = le.AppendUint32(append(a, 0x41, byte(run.Count)), uint32(run.Cluster-previous)), run.Cluster
	}
	a = append(a, make([]byte, 8-len(a)%8)...)
	le.PutUint32(a[4:], uint32(len(a)))
	start, used := cap(r)-cap(old), int(le.Uint32(r[0x18:]))
	if used+len(a)-len(old) > len(r) {
		return false
	}
	copy(r[start:], slices.Concat(Record(a), r[start+len(old):used]))
	le.PutUint32(r[0x18:], uint32(used+len(a)-len(old)))
	return true
}

// ReadAt implements [io.ReaderAt].
func (g *Grown) ReadAt(p []byte, off int64) (n int, err error) {
	if int64(len(p)) > g.Size-off {
		p, err = p[:max(g.Size-off, 0)], io.EOF
	}
	from := int(off)
	for at := from &^ 7; at < from+len(p); at += 8 {
		if at >= from && at+8 <= from+len(p) {
			le.PutUint64(p[at-from:], uint64(at))
		} else {
			overlay(p, from, le.AppendUint64(nil, uint64(at)), at)
		}
	}
	overlay(p, from, g.Bytes, 0)
	next := sort.Search(len(g.moved), func(i int) bool { return g.moved[i].to+g.moved[i].length > from })
	for ; next < len(g.moved) && g.moved[next].to < from+len(p); next++ {
		m := g.moved[next]
		overlay(p, from, g.Bytes[m.from:m.from+m.length], m.to)
	}
	return len(p), err
}

// overlay copies what src has of dst, given where each lies.
func overlay(dst []byte, dstAt int, src []byte, srcAt int) {
	if start := max(dstAt, srcAt); start < dstAt+len(dst) && start < srcAt+len(src) {
		copy(dst[start-dstAt:], src[start-srcAt:])
	}
}
