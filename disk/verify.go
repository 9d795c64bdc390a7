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

const verifyWindow = 4 << 20

// Verify reads the whole disk, and recomputes the hashes that the container
// stores, which only an E01 does. Sectors that the acquisition could not read
// count as the filler that was hashed then, not as damage; nor do the free
// clusters that a clone left out. If progress is not nil, it is called with the
// number of bytes done so far.
func (im *Image) Verify(ctx context.Context, progress func(done int64)) ([]Hash, []Damage, error) {
	d := im.container.Hashed
	if d == nil {
		d = im.container.Disk
	}
	hashes, states := make([]Hash, len(im.container.Hashes)), make([]hash.Hash, len(im.container.Hashes))
	for i, h := range im.container.Hashes {
		hashes[i], states[i] = Hash{Algorithm: h.Algorithm, Stored: h.Sum}, algorithms[h.Algorithm]()
	}

	// One window is hashed while the next is read.
	size := min(verifyWindow, d.Size())
	window, spare := make([]byte, size), make([]byte, size)
	var hashing sync.WaitGroup
	defer hashing.Wait()
	var damage []Damage
	for off := int64(0); off < d.Size(); window, spare = spare, window {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		data := media.Clip(window, d.Size()-off)
		var err error
		if off, damage, err = readWindow(d, data, off, damage); err != nil {
			return nil, nil, err
		}
		hashing.Wait()
		if len(damage) == 0 {
			for _, state := range states {
				hashing.Go(func() { state.Write(data) })
			}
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

// readWindow fills p from start, and appends what it cannot read to damage. It
// returns where to go on, which is past p if an unreadable range is.
func readWindow(d media.Disk, p []byte, start int64, damage []Damage) (int64, []Damage, error) {
	off := start
	for off < start+int64(len(p)) {
		n, err := d.ReadAt(p[off-start:], off)
		if off += int64(n); err == nil {
			continue
		}
		if errors.Is(err, fs.ErrClosed) {
			return off, nil, err
		}
		size, known := media.Skip(err)
		if !known {
			size = 512 - off%512
		}
		size = min(size, d.Size()-off)
		if !media.IsLeftOut(err) {
			damage = addDamage(damage, Damage{off, size, err})
		}
		off += size
	}
	return off, damage, nil
}

// addDamage appends next, or joins it to a range before it with the same cause.
func addDamage(list []Damage, next Damage) []Damage {
	if len(list) > 0 {
		if last := &list[len(list)-1]; last.Offset+last.Size == next.Offset && last.Err.Error() == next.Err.Error() {
			last.Size += next.Size
			return list
		}
	}
	return append(list, next)
}
