package ntfs

import (
	"errors"
	"fmt"

	"github.com/ntfsz/ntfsz/internal/lz"
	"github.com/ntfsz/ntfsz/lznt1"
)

// An irregular unit is always judged whole, so that every read of it agrees.
//
// A chunk's place in the file is known only by counting headers. After a bad
// chunk the chain is therefore taken up again only where it proves itself;
// otherwise the rest of the unit is lost. LZNT1 has no checksum, so a short
// chunk or unit is padded with zeros only if nothing around it suggests damage.

// salvageUnit returns where the unit's chunks end.
func (r *reading) salvageUnit(b Block, u *unit) int {
	plain := make([]byte, lznt1ChunkSize)
	unitEnd := b.Offset + int64(u.need)
	at, damaged := 0, false
	for chunk := range u.chunkCount() {
		from, need := b.Offset+int64(chunk)*lznt1ChunkSize, u.needOf(chunk)
		to := from + int64(need)
		if u.endsAt(at) && !damaged && !u.goesOnAfter(at, r.s.file.geometry().clusterSize) {
			clear(r.part(from, unitEnd))
			r.note(ShortUnit, from, unitEnd)
			return at
		}
		n, err := u.decode(plain, at)
		if err == nil && n < need {
			err = u.checkShort(at, n, damaged, r.s.file.geometry().clusterSize)
		}
		if err == nil {
			if wanted := r.part(from, to); len(wanted) > 0 {
				clear(plain[n:])
				copy(wanted, plain[max(r.off-from, 0):])
			}
			if !u.header(at).signed() {
				r.note(UnsignedChunk, from, to)
			}
			if n < need {
				r.note(ShortChunk, from+int64(n), to)
			}
			at += u.header(at).size()
			continue
		}
		damaged = true
		next, found := u.resume(plain, at, chunk+1)
		if !found {
			r.lose(from, unitEnd, err)
			break
		}
		r.lose(from, to, err)
		at = next
	}
	if damaged {
		return len(u.src)
	}
	return at
}

func (u *unit) endsAt(at int) bool {
	return u.header(at) == 0 && gapIn(u.gaps, at, at+chunkHeaderSize) == nil
}

// goesOnAfter reports whether whole clusters of data follow the chain's end,
// as when a sector was zeroed. Windows would have freed them.
func (u *unit) goesOnAfter(at int, clusterSize int64) bool {
	next := min(int(roundUp(int64(at+chunkHeaderSize), clusterSize)), len(u.src))
	return !lz.AllZero(u.src[next:]) || gapIn(u.gaps, next, len(u.src)) != nil
}

func (u *unit) decode(plain []byte, at int) (int, error) {
	h := u.header(at)
	if err := gapIn(u.gaps, at, at+h.size()); err != nil {
		return 0, err
	}
	if h == 0 {
		return 0, badChunk(at, errors.New("the chain ends here, expected another chunk"))
	}
	if err := u.checkBounds(at); err != nil {
		return 0, err
	}
	n, err := lznt1.Decompress(plain, u.src[at:at+h.size()])
	if err != nil {
		return 0, badChunk(at, err)
	}
	return n, nil
}

// checkShort decides whether a chunk of only n bytes was written so.
func (u *unit) checkShort(at, n int, damaged bool, clusterSize int64) error {
	h := u.header(at)
	next := at + h.size()
	last := u.endsAt(next) && !u.goesOnAfter(next, clusterSize)
	if h.signed() && !damaged {
		if last {
			return nil
		}
		if _, err := u.decode(make([]byte, lznt1ChunkSize), next); err == nil && u.header(next).signed() {
			return nil
		}
	}
	return badChunk(at, fmt.Errorf("header %#04x gives only %d bytes, and no sound chunk follows", uint16(h), n))
}

// resume finds where chunk starts, given that the one before it, at at, is bad.
func (u *unit) resume(plain []byte, at, chunk int) (next int, found bool) {
	if chunk == u.chunkCount() {
		return len(u.src), true
	}
	declared := at + u.header(at).size()
	if _, regular := u.regularFrom(declared, chunk); regular && u.header(at).signed() && u.isWhole(plain, declared, chunk) {
		return declared, true
	}
	// The header itself may be bad: look for a chain of exactly the right length.
	for next := at + chunkHeaderSize + 1; next <= at+chunkHeaderSize+lznt1ChunkSize; next++ {
		if end, regular := u.regularFrom(next, chunk); regular && u.endsAt(end) && u.allWhole(plain, next, chunk) {
			return next, true
		}
	}
	// There is more damage further on. The header stands if it leads to a chunk.
	return declared, u.header(at).signed() && gapIn(u.gaps, at, at+chunkHeaderSize) == nil &&
		(u.header(declared).signed() || gapIn(u.gaps, declared, declared+chunkHeaderSize) != nil)
}

func (u *unit) isWhole(plain []byte, at, chunk int) bool {
	n, err := u.decode(plain, at)
	return err == nil && n >= u.needOf(chunk)
}

func (u *unit) allWhole(plain []byte, at, first int) bool {
	for chunk := first; chunk < u.chunkCount(); chunk++ {
		if !u.isWhole(plain, at, chunk) {
			return false
		}
		at += u.header(at).size()
	}
	return true
}
