package forensics

import "github.com/ntfsz/ntfsz/ntfs"

// sharesChunks reports whether an algorithm keeps content in other files, where several may use the same bytes.
func sharesChunks(a ntfs.Algorithm) bool { return a == ntfs.Dedup || a == ntfs.WIM }

// A chunkSet has a bit for each chunk seen, in words of neighbouring numbers.
type chunkSet map[ntfs.ChunkID]uint64

// add reports whether the chunk was there already.
func (s chunkSet) add(id ntfs.ChunkID) (seen bool) {
	bit := uint64(1) << (id.Number % 64)
	id.Number /= 64
	seen = s[id]&bit != 0
	s[id] |= bit
	return seen
}

// measureShared fills in what a stream has in other files. Rows must come in
// order, since a chunk counts under the first that has it.
func (r *TableRow) measureShared(s *ntfs.Stream, seen chunkSet) {
	r.Stored, r.Fragments = 0, 0
	end := int64(-1)
	for b := range s.Layout() {
		r.Stored += b.Stored
		if id, found := s.ChunkID(b); found && seen.add(id) {
			r.Shared += b.Stored
		}
		for _, extent := range s.Extents(b) {
			// Records are padded to 8 bytes.
			if end < 0 || extent.Offset < end || extent.Offset >= end+8 {
				r.Fragments++
			}
			end = extent.Offset + extent.Length
		}
	}
	r.Saved = r.Size - r.Stored - r.Holes
}

// counted returns what the row adds to totals: what sharing saves is saved.
func (r *TableRow) counted() Space {
	space := r.Space
	space.Stored -= r.Shared
	space.Saved += r.Shared
	return space
}
