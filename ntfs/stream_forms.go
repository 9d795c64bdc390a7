package ntfs

import "github.com/ntfsz/ntfsz/internal/lz"

// Raw returns the bytes as they are stored: WofCompressedData for a WOF file,
// the clusters of each unit one after another for LZNT1, ciphertext for EFS, the
// resource of a WIM, and a deduplicated file's chunk records one after another.
func (s *Stream) Raw() *Stream {
	if s.algorithm == Dedup || s.algorithm == WIM {
		return s.rawPieces()
	}
	raw := *s.carrier()
	raw.name, raw.exactName = s.name, s.exactName
	switch {
	case !raw.resident && s.file.vol.bare:
	case raw.unreadable == errCloudUnplaced: //nolint:errorlint // Set unwrapped.
		raw.unreadable = nil
	case raw.unreadable == ErrEncrypted: //nolint:errorlint // Set unwrapped.
		// EFS pads the last sector, and it cannot be decrypted without that.
		raw.unreadable = nil
		if !raw.resident {
			raw.size = max(raw.size, min(roundUp(raw.size, 512), raw.runs.end()))
			raw.initialised = min(roundUp(raw.initialised, 512), raw.size)
		}
	}
	if raw.algorithm == LZNT1 && !raw.unmapped {
		packed := runList{lost: raw.runs.lost}
		for _, r := range raw.runs.runs {
			if r.place != placeHole {
				packed.add(r.length, r.place)
			} else if raw.absent != nil && r.length >= raw.blockSize { // so that absent units are still named
				packed.add(r.length/raw.blockSize*raw.blockSize, placeHole)
			}
		}
		raw.algorithm, raw.runs, raw.size, raw.initialised = None, packed, packed.end(), packed.end()
	}
	return &raw
}

// PastInitialised returns the stream with what its clusters hold beyond the
// initialised size in place of zeros, as shadow-copy stores need.
func (s *Stream) PastInitialised() *Stream {
	whole := *s
	whole.initialised = whole.size
	return &whole
}

// longestCheckedTail is how much [Stream.LeftOut] will read to find only zeros.
const longestCheckedTail = 256 << 10

// LeftOut returns the range past the initialised size, which reads as zeros, if
// its clusters may hold something else. A short range is read to find that out.
// Failing that, it returns the range from the first hole to the last of a
// placeholder that is not marked as partly elsewhere, and yet may be.
func (s *Stream) LeftOut() (Oddity, bool) {
	if tail, found := s.storedTail(); found || !s.oddHoles {
		return tail, found
	}
	var holes Oddity
	for b := range s.Blocks(0, s.size) {
		if b.Kind == BlockHole {
			if holes.Kind == "" {
				holes = Oddity{Offset: b.Offset, Kind: placeholderHole}
			}
			holes.Length = b.end() - holes.Offset
		}
	}
	return holes, holes.Kind != ""
}

func (s *Stream) storedTail() (Oddity, bool) {
	if s.initialised == s.size || s.unreadable != nil {
		return Oddity{}, false
	}
	from := s.initialised
	if s.algorithm == LZNT1 {
		from -= from % s.blockSize
	}
	if stored, _ := s.runs.count(from, s.size); stored == 0 {
		return Oddity{}, false
	}
	tail := Oddity{s.initialised, s.size - s.initialised, StoredPastInitialised}
	if tail.Length <= longestCheckedTail {
		held := borrow(int(tail.Length))
		defer scratch.Put(held)
		if s.PastInitialised().readFull(*held, tail.Offset) == nil && lz.AllZero(*held) {
			return Oddity{}, false
		}
	}
	return tail, true
}

// WithoutLeadingHole returns the stream from its first block that is not a hole,
// and how many bytes that leaves out. Offsets in it, and in its errors, count
// from there. A change journal can start with a hole of many gigabytes.
func (s *Stream) WithoutLeadingHole() (rest *Stream, skipped int64) {
	if s.unreadable != nil || s.source != nil {
		return s, 0
	}
	for b := range s.Blocks(0, s.size) {
		if b.Kind != BlockHole {
			break
		}
		skipped = b.end()
	}
	if skipped == 0 {
		return s, 0
	}
	rest = new(*s)
	rest.size, rest.initialised, rest.runs = s.size-skipped, max(s.initialised-skipped, 0), runList{lost: s.runs.lost}
	for r := range s.runs.within(skipped, s.runs.end()) {
		rest.runs.add(r.length, r.place)
	}
	return rest, skipped
}
