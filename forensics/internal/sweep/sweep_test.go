package sweep

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Every part finds its bytes in the cache, however they lie and however many passes that takes.
func TestPartsNeverMiss(t *testing.T) {
	g := testimage.Editable(t, "sample").Grow(128 << 20)
	v, err := ntfs.Open(g, g.Size)
	if err != nil {
		t.Fatal(err)
	}
	d, random := Attach(v), rand.New(rand.NewPCG(1, 2))
	defer d.Close()
	plan, jobs := d.NewPlan(AnyOrder, 0), make([][]ntfs.Extent, 300)
	for i := range jobs {
		for range random.IntN(4) {
			jobs[i] = append(jobs[i], ntfs.Extent{Offset: random.Int64N(g.Size - 1<<20), Length: 1 + random.Int64N(600<<10)})
		}
		plan.Add(i, jobs[i])
	}
	if len(plan.shared) < 2 {
		t.Fatal("the scraps fit in one pass")
	}
	var done atomic.Int64
	err = d.Sweep(t.Context(), plan, 3, func(h *Head, part Part) {
		h.Do(part, 0, BatchWeight/4, func() func() {
			for _, e := range jobs[part.Job] {
				got, want := make([]byte, e.Length), make([]byte, e.Length)
				_, _ = io.ReadFull(io.NewSectionReader(g, e.Offset, e.Length), want)
				if n := d.cache.Fill(got, e.Offset); !bytes.Equal(got[:n], want) {
					t.Errorf("job %d: the cache has %d bytes of %v, or wrong ones", part.Job, n, e)
				}
			}
			return func() { done.Add(1) }
		})
	})
	if err != nil || done.Load() != 300 || len(d.cache.spans) > 0 || len(d.cache.memory.spare) > windowCells {
		t.Errorf("%d done, %d cells left in the cache, %d buffers: %v", done.Load(), len(d.cache.spans), len(d.cache.memory.spare), err)
	}
}

func TestKeptSectorsAreExact(t *testing.T) {
	c, sectors := newCache(), make([]byte, (sectorSize+1)*sectorSize)
	for i := range sectorSize {
		sectors[i*sectorSize+i] = 1 // and the last is all zeros
	}
	spans := []span{{0, sectors[:cellSize]}, {cellSize, sectors[cellSize:]}}
	c.add(spans)
	c.keep(ntfs.Extent{Length: int64(len(sectors))})
	c.remove(spans)
	got := bytes.Repeat([]byte{7}, len(sectors)+9)
	if n := c.Fill(got, 3); !bytes.Equal(got[:n], sectors[3:]) {
		t.Errorf("got %d bytes, or wrong ones", n)
	}
}

func TestSeamsCoverAStreamOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 500 {
		cuts, reach := []int64{0}, random.Int64N(3)*random.Int64N(5000)
		for range 1 + random.IntN(30) {
			cuts = append(cuts, cuts[len(cuts)-1]+1+random.Int64N(2<<random.IntN(20)))
		}
		ranges := func(yield func(int64, int64) bool) {
			for i := 1; i < len(cuts) && yield(cuts[i-1], cuts[i]); {
				i++
			}
		}
		var done int64
		for from, to := range withSeams(ranges, cuts[len(cuts)-1], reach) {
			if from != done || to <= from || reach == 0 && !slices.Contains(cuts, to) {
				t.Fatalf("%d to %d follows %d, with reach %d and cuts %v", from, to, done, reach, cuts)
			}
			done = to
		}
		if done != cuts[len(cuts)-1] {
			t.Fatalf("ended at %d, with reach %d and cuts %v", done, reach, cuts)
		}
	}
}
