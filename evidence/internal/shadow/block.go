package shadow

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"iter"

	"github.com/ntfsz/ntfsz/internal/display"
)

// Every block of metadata begins with a header of 128 bytes: the signature, its
// type at 20, its own offset at 32, and that of the next in its chain at 40.
const (
	headerSize = 128
	signature  = "\x6b\x87\x08\x38\x76\xc1\x48\x4e\xb7\xae\x04\x04\x6e\x6c\xc7\x52"
)

type blockType uint32

const (
	typeVolume    blockType = 1
	typeCatalogue blockType = 2
	typeTable     blockType = 3
	typeDetails   blockType = 4
	typeBitmap    blockType = 6
)

var typeNames = map[blockType]string{
	typeVolume: "header", typeCatalogue: "catalogue", typeTable: "table", typeDetails: "description", typeBitmap: "bitmap",
}

// A GUID is 16 bytes as Windows stores them.
type GUID [16]byte

func (g GUID) String() string { return display.GUID(g) }

func u32(b []byte, at int) uint32 { return binary.LittleEndian.Uint32(b[at:]) }
func u64(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at:]) }

// readAt fills p. The volume's end is an error like any other.
func readAt(r io.ReaderAt, p []byte, off int64) (int, error) {
	n, err := r.ReadAt(p, off)
	switch {
	case n == len(p):
		return n, nil
	case err == io.EOF: // A wrapped EOF is a fault inside a container, not its end.
		return n, errTruncated
	case err == nil:
		return n, io.ErrNoProgress
	}
	return n, err
}

func checkHeader(b []byte, kind blockType, at uint64) error {
	switch name := typeNames[kind]; {
	case string(b[:len(signature)]) != signature:
		return corruptf("%s at byte %d: no signature", name, at)
	case blockType(u32(b, 20)) != kind:
		return corruptf("%s at byte %d: type %d, expected %d", name, at, u32(b, 20), kind)
	case u64(b, 32) != at:
		return corruptf("%s at byte %d: it gives its own place as %d", name, at, u64(b, 32))
	}
	return nil
}

// A body is what follows a block's header.
type body struct {
	bytes []byte // with zeros for the sectors that cannot be read
	sound int    // how many come before the first of those
	lost  error  // why that one cannot be read
}

// readSectors fills block, and returns where the first bad sector starts.
func readSectors(r io.ReaderAt, block []byte, off int64) (sound int, lost error) {
	n, err := readAt(r, block, off)
	if sound = len(block); err == nil {
		return sound, nil
	}
	for at := n / sectorSize * sectorSize; at < len(block) && sound > 0; at += sectorSize {
		sector := block[at:][:sectorSize]
		if _, err := readAt(r, sector, off+int64(at)); err != nil {
			clear(sector)
			sound, lost = min(sound, at), cmp.Or(lost, err)
		}
	}
	return sound, lost
}

// chain yields the bodies of a chain of blocks, each valid until the next, and
// ends with an error if the chain breaks. Each block costs one of the budget.
func chain(r io.ReaderAt, kind blockType, first uint64, budget *int) iter.Seq2[body, error] {
	return func(yield func(body, error) bool) {
		var b body
		block, seen := make([]byte, blockSize), map[uint64]bool{}
		read := func(at uint64) error {
			switch *budget--; {
			case at == 0 || at > maxVolumeSize:
				return corruptf("%s: it is said to be at byte %d", typeNames[kind], at)
			case seen[at]:
				return corruptf("%s: its chain loops back to byte %d", typeNames[kind], at)
			case *budget < 0:
				return errTooLarge
			}
			seen[at] = true
			sound, lost := readSectors(r, block, int64(at))
			if lost != nil {
				lost = fmt.Errorf("%s at byte %d: %w", typeNames[kind], at, lost)
			}
			if sound < headerSize {
				return lost
			}
			b = body{block[headerSize:], sound - headerSize, lost}
			return checkHeader(block, kind, at)
		}
		for at := first; ; {
			if err := read(at); err != nil {
				yield(body{}, err)
				return
			}
			if at = u64(block, 40); !yield(b, nil) || at == 0 {
				return
			}
		}
	}
}
