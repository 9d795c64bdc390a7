package disk

import (
	"context"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io/fs"
	"runtime"
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// A Hash is a digest of the whole disk.
type Hash struct {
	Algorithm string // "MD5", "SHA-1" or "SHA-256"
	Stored    string // in lower-case hexadecimal
	Computed  string // likewise; empty if part of the disk is unreadable
}

// Damage is a range of the disk that cannot be read.
type Damage struct {
	Offset, Size int64
	Err          error
}

var algorithms = map[string]func() hash.Hash{"MD5": md5.New, "SHA-1": sha1.New, "SHA-256": sha256.New}

const verifyPart = 2 << 20

// Verify reads the whole disk, and recomputes the hashes that the container
// stores, which only an E01 does. Sectors that the acquisition could not read
// count as the filler that was hashed then, not as damage. If progress is not
// nil, it is called with the number of bytes done so far.
func (im *Image) Verify(ctx context.Context, progress func(done int64)) ([]Hash, []Damage, error) {
	d := im.container.Hashed
	if d == nil {
		d = im.container.Disk
	}
	hashes, states := make([]Hash, len(im.container.Hashes)), make([]hash.Hash, len(im.container.Hashes))
	for i, h := range im.container.Hashes {
		hashes[i], states[i] = Hash{Algorithm: h.Algorithm, Stored: h.Sum}, algorithms[h.Algorithm]()
	}

	// One window is hashed while the parts of the next are read side by side.
	parts := int64(min(runtime.GOMAXPROCS(0), 8))
	size := min(parts*verifyPart, d.Size())
	window, spare := make([]byte, size), make([]byte, size)
	var hashing sync.WaitGroup
	defer hashing.Wait()
	var damage []Damage
	for off := int64(0); off < d.Size(); window, spare = spare, window {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		data := media.Clip(window, d.Size()-off)
		for _, found := range readWindow(d, data, off) {
			if errors.Is(found.Err, fs.ErrClosed) {
				return nil, nil, found.Err
			}
			damage = addDamage(damage, found)
		}
		hashing.Wait()
		off += int64(len(data))
		if len(damage) == 0 {
			for _, state := range states {
				hashing.Go(func() { state.Write(data) })
			}
		} else {
			last := damage[len(damage)-1]
			off = max(off, last.Offset+last.Size)
		}
		if progress != nil {
			progress(off)
		}
	}
	hashing.Wait()
	if len(damage) == 0 {
		for i, state := range states {
			hashes[i].Computed = hex.EncodeToString(state.Sum(nil))
		}
	}
	return hashes, damage, nil
}

// readWindow fills p from off, and returns what it could not read, in order.
// Ranges may overlap, and reach past p.
func readWindow(d media.Disk, p []byte, off int64) []Damage {
	found := make([][]Damage, (len(p)+verifyPart-1)/verifyPart)
	var reading sync.WaitGroup
	for i := range found {
		reading.Go(func() {
			at, end := int64(i)*verifyPart, min(int64(i+1)*verifyPart, int64(len(p)))
			for at < end {
				n, err := d.ReadAt(p[at:end], off+at)
				if at += int64(n); err == nil {
					continue
				}
				size, known := media.Skip(err)
				if !known {
					size = 512 - (off+at)%512
				}
				size = min(size, d.Size()-off-at)
				found[i] = addDamage(found[i], Damage{off + at, size, err})
				at += size
			}
		})
	}
	reading.Wait()
	return slices.Concat(found...)
}

// addDamage appends next, less what the list has, and joins ranges with one cause.
func addDamage(list []Damage, next Damage) []Damage {
	if len(list) == 0 {
		return append(list, next)
	}
	last := &list[len(list)-1]
	covered, end := last.Offset+last.Size, next.Offset+next.Size
	switch {
	case end <= covered:
	case next.Offset <= covered && next.Err.Error() == last.Err.Error():
		last.Size = end - last.Offset
	default:
		start := max(next.Offset, covered)
		list = append(list, Damage{start, end - start, next.Err})
	}
	return list
}
