package containertest

import (
	"cmp"
	"crypto/md5"
	"crypto/sha1"
	"hash/adler32"
	"slices"
)

// E01Options shape an E01. A count of 0 means no limit.
type E01Options struct {
	ChunkSize        int // 32768 by default
	ChunksPerTable   int
	TablesPerSegment int
	Unread           [][2]uint32 // first sector and count, of what the acquisition could not read
	Notes            string
	SetID            byte
}

type segment struct{ File }

// E01 returns the segments of an image in EnCase 6's layout. Every third chunk
// is not compressed. Marks: "chunk N", "table N", "table2 N", and the other
// sections by kind; a section's mark is at its data.
func E01(data []byte, o E01Options) (segments []*File) {
	var z compressor
	chunkSize := cmp.Or(o.ChunkSize, 32768)
	chunks := slices.Collect(slices.Chunk(data, chunkSize))
	tables := slices.Collect(slices.Chunk(chunks, cmp.Or(o.ChunksPerTable, len(chunks))))
	volume := pad(pack(le, uint32(1), uint32(len(chunks)), uint32(chunkSize/512), uint32(512), uint64(len(data)/512),
		[12]byte{}, uint32(1), [24]byte{}, id(o.SetID)), 1048)

	var s *segment
	chunk := 0
	for t, table := range tables {
		if t%cmp.Or(o.TablesPerSegment, len(tables)) == 0 {
			if s != nil {
				s.section("next")
			}
			s = new(segment)
			segments = append(segments, &s.File)
			s.put(0, pack(le, "EVF\t\r\n\xff\x00\x01", uint16(len(segments)), uint16(0)))
			if t == 0 {
				text := "\ufeff1\nmain\na\tc\tn\te\tt\tav\tov\tm\tu\tp\nA laptop\t2024-17\t3\tJ. Müller\t" + o.Notes + "\t6.19\tWindows 7\t1142163845\t1142163845\t0\n\n"
				header := z.zlib(wide(le, text))
				s.put(s.descriptor("header2", len(header)), header)
				s.section("volume", volume)
			} else {
				s.section("data", volume)
			}
		}
		base := len(s.Data)
		var body, entries []byte
		for _, plain := range table {
			entry := uint32(76 + len(body))
			s.mark(base+int(entry), "chunk %d", chunk)
			if chunk++; chunk%3 == 0 {
				body = le.AppendUint32(append(body, plain...), adler32.Checksum(plain))
			} else {
				body, entry = append(body, z.zlib(plain)...), entry|1<<31
			}
			entries = le.AppendUint32(entries, entry)
		}
		s.write(s.descriptor("sectors", len(body)), body)
		for _, kind := range []string{"table", "table2"} {
			s.section(kind, pack(le, uint64(len(table)), uint64(base), uint32(0)), entries)
			s.mark(s.Marks[kind], "%s %d", kind, t)
		}
	}
	if len(o.Unread) > 0 {
		s.section("error2", pad(pack(le, uint32(len(o.Unread))), 516), pack(le, o.Unread))
	}
	s.section("digest", pad(pack(le, md5.Sum(data), sha1.Sum(data)), 76))
	s.section("hash", pad(pack(le, md5.Sum(data)), 32))
	s.section("done")
	for _, f := range segments {
		f.Seal()
	}
	return segments
}

// descriptor starts a section, and returns where its data goes.
func (s *segment) descriptor(kind string, size int) int {
	next := len(s.Data) + 76 + size
	if size == 0 {
		next = len(s.Data)
	}
	s.sealed(pad(pack(le, pad([]byte(kind), 16), uint64(next), uint64(76+size)), 72))
	s.mark(len(s.Data), "%s", kind)
	return len(s.Data)
}

// section adds a section whose parts are each followed by a checksum.
func (s *segment) section(kind string, parts ...[]byte) {
	s.descriptor(kind, len(slices.Concat(parts...))+4*len(parts))
	for _, part := range parts {
		s.sealed(part)
	}
}

func (s *segment) sealed(b []byte) {
	start := s.put(len(s.Data), pad(b, len(b)+4))
	end := start + len(b)
	s.seals = append(s.seals, func() { le.PutUint32(s.Data[end:], adler32.Checksum(s.Data[start:end])) })
}
