package carve

import (
	"bytes"
	"encoding/binary"

	"github.com/ntfsz/ntfsz/lznt1"
)

const (
	lznt1Name = "lznt1"
	chunkSize = 4096
	// A unit is 16 clusters, and NTFS compresses only where those are at most 4 KiB.
	unitClusters   = 16
	mostUnitChunks = 16

	// convincingBody is how many compressed bytes do not decode by chance. After
	// one long match, most random back-references fit: 128 bytes decode about
	// once in 6 GiB, which is enough only with an end mark after them.
	convincingBody       = 384
	convincingMarkedBody = 128
	// smallestLoneUnit is well below the size at which a file leaves its record.
	smallestLoneUnit = 256
)

// startsChunk wants a compressed chunk that starts with a literal, or a stored one.
func startsChunk(head [4]byte) bool {
	return head[1]&0xF0 == 0xB0 && head[2]&1 == 0 || head[1] == 0x3F && head[0] == 0xFF
}

// A unit is a chain of sound chunks, all but the last of 4096 plain bytes.
type unit struct {
	start, stored, size int64
	chunks              int
	compressedBytes     int
	terminated          bool // by a zero header
}

func (u unit) end() int64    { return u.start + u.stored }
func (u unit) isShort() bool { return u.size%chunkSize != 0 }

// zeroRun decodes as literals, but any encoder would have made a match of it.
// It marks a chunk that runs into wiped or unused sectors.
var zeroRun = make([]byte, 32)

func (s *Scanner) chunksPerUnit() int {
	if s.ClusterSize == 0 {
		return mostUnitChunks
	}
	return int(min(max(unitClusters*s.ClusterSize/chunkSize, 1), mostUnitChunks))
}

func (s *Scanner) unitAt(off int64) unit {
	u, accident := unit{start: off}, false
	for u.chunks < s.chunksPerUnit() && !u.isShort() {
		view := s.view(u.end(), 2+chunkSize)
		if len(view) < 2 {
			break
		}
		header := binary.LittleEndian.Uint16(view)
		size, compressed := 3+int(header&0xFFF), header&0x8000 != 0
		if header&0x7000 != 0x3000 || size > len(view) || compressed && !referencesFit(view[2:size]) {
			break
		}
		n, err := lznt1.Decompress(s.plain[:chunkSize], view[:size])
		if err != nil || n == 0 || compressed && bytes.Contains(view[:size], zeroRun) {
			break
		}
		if u.chunks == 0 {
			accident = compressed && missesMatches(view[2:size], s.plain[:n]) || !compressed && wouldCompress(s.plain[:n])
		}
		if compressed {
			u.compressedBytes += size
		} else if n < chunkSize && !s.zerosAt(u.end()+int64(size), 2) {
			break // any two bytes of text can look like this header
		}
		u.chunks, u.stored, u.size = u.chunks+1, u.stored+int64(size), u.size+int64(n)
	}
	if accident && (u.chunks == 1 || u.compressedBytes == 0) { // a later compressed chunk would have vouched for it
		return unit{start: off}
	}
	u.terminated = u.chunks > 0 && s.zerosAt(u.end(), 2)
	return u
}

// referencesFit checks the first eight tokens, where random data nearly always
// fails, without the cost of an error from the decoder.
func referencesFit(body []byte) bool {
	flags, at, produced := body[0], 1, 0
	for token := 0; token < 8 && produced <= 16 && at+1 < len(body); token++ {
		if flags>>token&1 == 0 {
			at, produced = at+1, produced+1
			continue
		}
		match := int(binary.LittleEndian.Uint16(body[at:]))
		if match>>12 >= produced {
			return false
		}
		at, produced = at+2, produced+match&0xFFF+3
	}
	return true
}

// convinces reports whether a unit can start a find, with none before it to vouch for it.
func (s *Scanner) convinces(u unit) bool {
	switch {
	case u.compressedBytes >= convincingBody, u.compressedBytes >= convincingMarkedBody && u.terminated,
		u.size >= 2*chunkSize && (u.compressedBytes > 0 || u.terminated):
		return true
	case u.size < smallestLoneUnit || !u.terminated || !s.zerosAt(u.end(), 64):
		return false
	}
	// Stored chunks prove nothing if they are empty.
	return u.compressedBytes > 0 || !s.zerosAt(u.start+2+chunkSize-64, 64)
}

// lznt1 joins units until a short one ends the file, or none follows.
func (s *Scanner) lznt1(off int64) *Find {
	u := s.unitAt(off)
	if !s.convinces(u) {
		return nil
	}
	f := s.newFind(lznt1Name, off)
	for {
		f.add(u.start, u.stored, u.size, lznt1.Decompress)
		next, found := s.unitAfter(u)
		if s.mostChunks = max(s.mostChunks, u.chunks); !found {
			break
		}
		u = next
	}
	switch {
	case u.chunks == s.chunksPerUnit() && !u.isShort():
		return f.doubt(Medium, "it ends with a whole unit, so the file may go on elsewhere")
	case !u.terminated && u.isShort():
		return f.doubt(Medium, "its last chunk is short, but no end mark follows")
	case !u.terminated:
		return f.doubt(Low, "the chain of chunks breaks off: the rest is elsewhere or overwritten")
	case u.compressedBytes == 0 && len(f.blocks) == 1:
		return f.doubt(Low, "it has only stored chunks, which prove little")
	}
	return f
}

// unitAfter returns the unit that continues u's file.
func (s *Scanner) unitAfter(u unit) (unit, bool) {
	cluster, guessed := s.ClusterSize, s.ClusterSize == 0
	if guessed {
		cluster = u.size / unitClusters
	}
	if u.isShort() || u.size != min(unitClusters*cluster, mostUnitChunks*chunkSize) || cluster < sectorSize || cluster&(cluster-1) != 0 {
		return unit{}, false
	}
	// The next cluster; the one after, if the end mark spilt over; or where the
	// next unit would be had this one not been compressed, as Windows leaves them.
	distances := []int64{roundUp(u.stored, cluster), roundUp(u.stored+2, cluster), u.size}
	if guessed && u.chunks == mostUnitChunks {
		distances = append(distances, u.stored) // a bare stream has no units
	}
	for i, distance := range distances {
		switch {
		// It is rather a file of 8, 16 or 32 KiB on a volume with larger clusters.
		case guessed && s.mostChunks > u.chunks && distance%(2*cluster) == 0:
		// Another file may have been put in the space that this unit left.
		case i == 2 && s.startsUnitIn(u.start+distances[0], u.start+distance, cluster):
		default:
			// The unit before it vouches for it as much as an end mark would.
			next := s.unitAt(u.start + distance)
			if next.size <= u.size && (next.terminated || next.compressedBytes >= convincingMarkedBody || s.convinces(next)) {
				return next, true
			}
		}
	}
	return unit{}, false
}

func (s *Scanner) startsUnitIn(from, to, cluster int64) bool {
	for off := from; off < to; off += cluster {
		if s.convinces(s.unitAt(off)) {
			return true
		}
	}
	return false
}
