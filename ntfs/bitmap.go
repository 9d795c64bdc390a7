package ntfs

import (
	"fmt"
	"iter"
	"math/bits"
)

// bitmapPage is how much of a bitmap is read at a time.
const bitmapPage = 64 << 10

// A bitRun is a series of equal bits, or one that could not be read.
type bitRun struct {
	first, count int64
	set          bool
	err          error
}

// bitRuns yields bits [from, to) of a bitmap, lowest bit first. Neighbouring
// runs may be alike.
func (s *Stream) bitRuns(from, to int64) iter.Seq[bitRun] {
	return func(yield func(bitRun) bool) {
		for from < to {
			if from/8 >= s.size {
				yield(bitRun{first: from, count: to - from, err: corruptf("bitmap: %d bytes, too few for bit %d", s.size, from)})
				return
			}
			base := from / 8 * 8
			page := make([]byte, min((to+7)/8, s.size, from/8+bitmapPage)-from/8)
			end := min(to, base+int64(len(page))*8)
			if err := s.readFull(page, base/8); err != nil {
				if !yield(bitRun{first: from, count: end - from, err: err}) {
					return
				}
				from = end
			}
			for from < end {
				set := bitIsSet(page, from-base)
				next := min(base+nextBit(page, from-base, !set), end)
				if !yield(bitRun{first: from, count: next - from, set: set}) {
					return
				}
				from = next
			}
		}
	}
}

func bitIsSet(b []byte, bit int64) bool { return bit/8 < int64(len(b)) && b[bit/8]>>(bit%8)&1 != 0 }

// nextBit returns the first bit from bit on that is as wanted, or the end of b.
func nextBit(b []byte, bit int64, wanted bool) int64 {
	for ; bit < int64(len(b))*8; bit = bit/8*8 + 8 {
		c := b[bit/8]
		if !wanted {
			c = ^c
		}
		if c >>= bit % 8; c != 0 {
			return bit + int64(bits.TrailingZeros8(c))
		}
	}
	return bit
}

func (v *Volume) loadClusterBitmap() (*Stream, error) {
	// Loading a deleted file may ask for this very bitmap.
	if header, err := v.readRecord(recordBitmap); err == nil && header.deleted() {
		return nil, corruptf("record %d: it is not in use", recordBitmap)
	}
	f, err := v.File(recordBitmap)
	if err != nil {
		return nil, err
	}
	return f.Content(), f.content.unreadable
}

// clusterRuns yields whether clusters [from, to) are allocated.
func (v *Volume) clusterRuns(from, to int64) iter.Seq[bitRun] {
	bitmap, err := v.clusterBitmap()
	if err != nil {
		return func(yield func(bitRun) bool) { yield(bitRun{first: from, count: to - from, err: err}) }
	}
	return bitmap.bitRuns(from, to)
}

// Unallocated yields the ranges of the image that $Bitmap marks as free, in
// order. A range comes with an error where $Bitmap cannot be read.
func (v *Volume) Unallocated() iter.Seq2[Extent, error] {
	return func(yield func(Extent, error) bool) {
		size := v.boot.clusterSize
		var free Extent
		for r := range v.clusterRuns(0, min(v.boot.size, v.device.size)/size) {
			e := Extent{r.first * size, r.count * size}
			if !r.set && r.err == nil {
				if free.Length == 0 {
					free.Offset = e.Offset
				}
				free.Length += e.Length
				continue
			}
			if free.Length > 0 && !yield(free, nil) || r.err != nil && !yield(e, fmt.Errorf("$Bitmap: %w", r.err)) {
				return
			}
			free.Length = 0
		}
		if free.Length > 0 {
			yield(free, nil)
		}
	}
}

// readFreed is device.read for a deleted file: clusters that are allocated
// again are gaps. The error says that some could not be checked.
func (v *Volume) readFreed(p []byte, off int64, base int, gaps []gap) ([]gap, error) {
	size := v.boot.clusterSize
	var unchecked error
	for r := range v.clusterRuns(off/size, (off+int64(len(p))+size-1)/size) {
		start, end := int(max(r.first*size-off, 0)), int(min((r.first+r.count)*size-off, int64(len(p))))
		if r.set {
			clear(p[start:end])
			gaps = addGap(gaps, base+start, base+end, ErrOverwritten)
			continue
		}
		if r.err != nil {
			unchecked = r.err
		}
		gaps = v.device.read(p[start:end], off+int64(start), base+start, gaps)
	}
	return gaps, unchecked
}
