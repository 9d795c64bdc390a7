package ntfs

import (
	"encoding/binary"
	"io"

	"www.velocidex.com/golang/go-ntfs/parser"
)

// profile is go-ntfs's description of the on-disk structures. We use its
// accessors on buffers whose length we have checked, since a short read gives
// it 0 and no error.
//
// A field is read directly where go-ntfs keeps it private, where it loses
// information (names, times), and where it is read for every record or index
// entry of a volume: each accessor allocates, which BenchmarkRecordHeader
// measures. Its constructors count calls under a global lock, so its
// structures are written as literals.
var profile = parser.NewNTFSProfile()

// buffer lets go-ntfs read a slice.
type buffer []byte

func (b buffer) ReadAt(p []byte, off int64) (int, error) {
	if off < 0 || off >= int64(len(b)) {
		return 0, io.EOF
	}
	n := copy(p, b[off:])
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func u16(b []byte, at int) uint16 { return binary.LittleEndian.Uint16(b[at:]) }
func u32(b []byte, at int) uint32 { return binary.LittleEndian.Uint32(b[at:]) }
func u64(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at:]) }

// A reference is a record number with, in its top 16 bits, the sequence number
// that the record had when the reference was made.
type reference uint64

func (r reference) record() uint64   { return uint64(r) & (1<<48 - 1) }
func (r reference) sequence() uint16 { return uint16(r >> 48) }

// refersTo reports whether r was made for the record's present file. Freeing a
// record steps its sequence number, which skips 0; a reference with 0 is unchecked.
func (r reference) refersTo(sequence uint16, deleted bool) bool {
	s := r.sequence()
	return s == 0 || s == sequence || deleted && max(s+1, 1) == sequence
}

func roundUp(n, multiple int64) int64 { return (n + multiple - 1) / multiple * multiple }

func powerOfTwoIn(n, lowest, highest int64) bool { return n >= lowest && n <= highest && n&(n-1) == 0 }
