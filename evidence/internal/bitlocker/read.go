package bitlocker

import (
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/internal/sectors"
)

// ReadAt implements [io.ReaderAt]. On failure, n counts the good bytes, and an
// error with a method Unreadable counts the bad ones after them.
func (v *View) ReadAt(p []byte, off int64) (n int, err error) {
	n, err = v.readSpans(p, off, func(p []byte, s span) (int, error) {
		switch s.kind {
		case encrypted:
			return v.decrypt(p, s.at)
		case zeros:
			clear(p)
			return len(p), nil
		case inDoubt:
			return 0, sectors.Bad(maxOffset, s.doubt) // bound finds its end
		}
		return v.readStored(p, s.at)
	})
	if v.m.version == vista && n > 0 && off < bootSize {
		restore := func(at int64, field []byte) {
			if skip := max(off-at, 0); skip < int64(len(field)) && at+skip-off < int64(n) {
				copy(p[at+skip-off:n], field[skip:])
			}
		}
		restore(3, []byte("NTFS    "))
		restore(56, le.AppendUint64(nil, uint64(v.m.movedTo)))
	}
	return n, err
}

// Beneath returns the stored bytes wherever they count, or may count, as
// encrypted, and zeros elsewhere. Space that BitLocker never wrote to still
// holds what was there before.
func (v *View) Beneath() io.ReaderAt { return beneath{v} }

type beneath struct{ *View }

func (b beneath) ReadAt(p []byte, off int64) (int, error) {
	return b.readSpans(p, off, func(p []byte, s span) (int, error) {
		if s.kind == plain || s.kind == zeros {
			clear(p)
			return len(p), nil
		}
		return b.readStored(p, s.at)
	})
}

// readSpans calls read until p is full. It fills at least one byte, or fails.
func (v *View) readSpans(p []byte, off int64, read func([]byte, span) (int, error)) (n int, err error) {
	if off < 0 {
		return 0, fmt.Errorf("read at negative offset %d", off)
	}
	for want := min(int64(len(p)), max(v.size-off, 0)); int64(n) < want; {
		s := v.locate(off+int64(n), want-int64(n))
		got, err := read(p[n:][:s.size], s)
		if n += got; err != nil {
			return n, v.bound(err, off+int64(n))
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// bound gives an unreadable range that starts at off the length that it has in
// the view, where what follows may be stored elsewhere.
func (v *View) bound(err error, off int64) error {
	length := sectors.Unreadable(err)
	if length <= 0 {
		return err
	}
	// Enough to skip by, without a long walk through the map.
	const longest = 1 << 30
	return sectors.Bad(v.locate(off, min(length, v.size-off, longest)).size, err)
}

// readStored fails if the bytes lie past the end, as the moved sectors may.
func (v *View) readStored(p []byte, at int64) (int, error) {
	inside := p[:max(min(int64(len(p)), v.size-at), 0)]
	n, err := v.r.ReadAt(inside, at)
	switch {
	case n == len(p):
		return n, nil
	case n == len(inside) || err == io.EOF: // A wrapped EOF is a fault below, not the end.
		return n, sectors.Bad(int64(len(p)-n), errPastEnd)
	}
	return n, err
}

var errPastEnd = fmt.Errorf("BitLocker's sector lies past the end of the image: %w", io.ErrUnexpectedEOF)

// decrypt fills p in place if it starts with whole sectors, or else as far as
// the end of one sector. Any bad byte loses its whole sector, and no other.
func (v *View) decrypt(p []byte, at int64) (int, error) {
	skip := at % v.sectorSize
	whole := p[:int64(len(p))/v.sectorSize*v.sectorSize]
	partial := skip != 0 || len(whole) == 0
	if partial {
		whole = make([]byte, v.sectorSize)
	}
	n, err := v.readStored(whole, at-skip)
	good := int64(n) / v.sectorSize * v.sectorSize
	v.cipher.decrypt(whole[:good], at-skip)
	if length := sectors.Unreadable(err); length > 0 {
		err = sectors.Bad(roundUp(int64(n)+min(length, maxOffset), v.sectorSize)-good-skip, err)
	}
	if partial && err == nil {
		return copy(p, whole[skip:]), nil
	}
	return int(good), err
}
