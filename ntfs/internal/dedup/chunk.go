package dedup

import (
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"

	"github.com/ntfsz/ntfsz/lznt1"
	"github.com/ntfsz/ntfsz/xpress"
)

const (
	// MaxChunkSize is eight times what Windows writes.
	MaxChunkSize = 1 << 20
	// ChunkHeaderSize is the usual length of a chunk's header, which has a u32 codec at 32.
	ChunkHeaderSize = 88
)

// codecs is indexed by a header's number.
var codecs = [...]func(dst, src []byte) (int, error){
	func(dst, src []byte) (int, error) { copy(dst, src); return len(src), nil },
	lznt1.Decompress, xpress.Decompress, xpress.DecompressHuffman,
}

// A Chunk is an entry of a stream map.
type Chunk struct {
	Address
	Start, End int64    // its range of the file
	Digest     [32]byte // of its plain bytes
	Stored     int64    // the size of its record's body
}

func (c *Chunk) isSound() bool {
	return c.Start >= 0 && c.Start < c.End && c.End-c.Start <= MaxChunkSize && c.Stored > 0 && c.Stored <= MaxChunkSize
}

// IsIn reports whether b is the whole of the chunk's record.
func (c *Chunk) IsIn(b []byte) bool {
	r, matches := parseRecord(b, KindChunk, c.ID)
	return matches && r.BodySize == c.Stored && r.Size() == int64(len(b))
}

// Decode fills plain, which has the chunk's size, from its record, and checks its digest.
func (c *Chunk) Decode(plain, record []byte) error {
	if !c.IsIn(record) {
		return fmt.Errorf("its record is not one of %d bytes", c.Stored)
	}
	codec := le.Uint32(record[32:])
	if codec >= uint32(len(codecs)) {
		return unsupported(fmt.Sprintf("a chunk has the unknown codec %d", codec))
	}
	n, err := codecs[codec](plain, record[int64(len(record))-c.Stored:])
	switch {
	case err != nil:
		return err
	case n != len(plain):
		return fmt.Errorf("it holds %d bytes, expected %d", n, len(plain))
	}
	// The digest is SHA-512 cut short. Older servers may have used SHA-256.
	if sum := sha512.Sum512(plain); [32]byte(sum[:]) != c.Digest && sha256.Sum256(plain) != c.Digest {
		return errors.New("its digest differs from the one in the stream map")
	}
	return nil
}
