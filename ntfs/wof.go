package ntfs

// A WOF file (system compression, compact /exe) has a reparse point whose data
// is four u32: version 1, provider 2, version 1 and the algorithm. Its unnamed
// stream is one hole that gives the plain size. The stream WofCompressedData
// holds the content, as source_chunked.go describes. Provider 1 is WIMBoot.

const (
	wofStreamName   = "WofCompressedData"
	wofProviderWIM  = 1
	wofProviderFile = 2
)

// wofFormats is indexed by the reparse point's algorithm number.
var wofFormats = [...]struct {
	algorithm Algorithm
	chunkSize int64
}{{Xpress4K, 4 << 10}, {LZX, 32 << 10}, {Xpress8K, 8 << 10}, {Xpress16K, 16 << 10}}

// openWOF turns the unnamed stream into the content.
func (s *Stream) openWOF() {
	f := s.file
	data := f.reparse.data
	s.useSource(None, nil)
	switch {
	case len(data) >= 8 && u32(data, 4) == wofProviderWIM && f.Record >= firstUserRecord:
		s.useSource(WIM, new(wimSource))
		return
	case len(data) < 16:
		s.lose(corruptf("WOF reparse point: %d bytes, expected 16", len(data)))
		return
	case u32(data, 0) != 1 || u32(data, 4) != wofProviderFile || u32(data, 8) != 1 || u32(data, 12) >= uint32(len(wofFormats)):
		s.lose(corruptf("WOF reparse point: version %d, provider %d, version %d, algorithm %d; expected 1, 2, 1 and 0 to 3",
			u32(data, 0), u32(data, 4), u32(data, 8), u32(data, 12)))
		return
	}
	format := wofFormats[u32(data, 12)]
	s.algorithm = format.algorithm
	s.chunks = f.attributeStream(typeData, wofStreamName)
	switch {
	case s.size == 0 && (s.chunks == nil || s.chunks.size == 0):
	case s.chunks == nil:
		s.lose(f.incomplete, corruptf("WOF file: it has no %s stream", wofStreamName))
	case s.chunks.unreadable != nil:
		s.lose(s.chunks.unreadable)
	default:
		c := &chunked{
			holder: s.chunks, stored: s.chunks.size, size: s.size,
			chunkSize: format.chunkSize, isLZX: s.algorithm == LZX, kind: "WOF", name: s.algorithm.String(),
		}
		if err := c.checkSize(); err != nil {
			s.lose(err)
		} else {
			s.source = c
		}
	}
}
