// Package recycle reads what the Recycle Bin records of a file's origin.
//
// Since Vista, a recycled file or folder is $Recycle.Bin/SID/$Rxxxxxx.ext, and
// $Ixxxxxx.ext beside it describes it:
//
//	0 u64 version    8 u64 size    16 FILETIME of the deletion
//	version 1: 24 the path, in 260 UTF-16 units
//	version 2: 24 u32 units, with the final NUL    28 the path
//
// Before, it was RECYCLER/SID/Dc12.ext, for drive C and index 12, and one INFO2
// described them all: a 20-byte header with the size of a record at 12, then
//
//	0 the path, in the ANSI code page    260 u32 index    264 u32 drive
//	268 FILETIME    276 u32 size    280 the path, in 260 UTF-16 units
package recycle

import (
	"encoding/binary"
	"fmt"

	"github.com/ntfsz/ntfsz/internal/names"
)

// Limits on the files. A path has at most 32,767 units, and the other limit holds 83,000 records.
const (
	MaxIndexSize = 128 << 10
	MaxInfo2Size = 64 << 20
)

const (
	version1Size    = 544
	info2HeaderSize = 20
	info2RecordSize = 800
)

var le = binary.LittleEndian

// An Origin is where a file was, and when it was recycled.
type Origin struct {
	Path string
	Time uint64 // a FILETIME
	// Gone means that INFO2 marks the file as restored or purged, by clearing the ANSI path's first byte.
	Gone bool
}

// ParseIndex parses a $I file.
func ParseIndex(b []byte) (Origin, error) {
	if len(b) < 30 {
		return Origin{}, fmt.Errorf("%d bytes, expected at least 30", len(b))
	}
	switch version := le.Uint64(b); {
	case version == 1 && len(b) == version1Size:
		return origin(b[16:], b[24:])
	case version == 1 && len(b) == version1Size-1: // Vista can write the size a byte short
		return origin(b[15:], b[23:])
	case version == 1:
		return Origin{}, fmt.Errorf("version 1 in %d bytes, expected 543 or 544", len(b))
	case version != 2:
		return Origin{}, fmt.Errorf("version %d, expected 1 or 2", version)
	}
	size := 2 * int64(le.Uint32(b[24:]))
	if size > int64(len(b)-28) {
		return Origin{}, fmt.Errorf("a path of %d bytes, expected at most %d", size, len(b)-28)
	}
	return origin(b[16:], b[28:28+size])
}

func origin(time, units []byte) (Origin, error) {
	end := 0
	for end+1 < len(units) && le.Uint16(units[end:]) != 0 {
		end += 2
	}
	if end == 0 {
		return Origin{}, fmt.Errorf("an empty path in %d bytes", len(units))
	}
	return Origin{Path: names.FromUTF16(units[:end]), Time: le.Uint64(time)}, nil
}

// ParseInfo2 returns origins by the names that their files have in the bin, in
// capitals and with no extension, as in DC12. What precedes a fault is kept.
func ParseInfo2(b []byte) (map[string]Origin, error) {
	if len(b) < info2HeaderSize {
		return nil, fmt.Errorf("%d bytes, expected at least %d", len(b), info2HeaderSize)
	}
	if size := le.Uint32(b[12:]); size != info2RecordSize {
		return nil, fmt.Errorf("records of %d bytes, expected %d", size, info2RecordSize)
	}
	origins := map[string]Origin{}
	for b = b[info2HeaderSize:]; len(b) >= info2RecordSize; b = b[info2RecordSize:] {
		drive := '@' // a share
		if number := le.Uint32(b[264:]); number < 26 {
			drive = 'A' + rune(number)
		}
		// A record with no path is one that was never filled.
		if o, err := origin(b[268:], b[280:info2RecordSize]); err == nil {
			o.Gone = b[0] == 0
			origins[fmt.Sprintf("D%c%d", drive, le.Uint32(b[260:]))] = o
		}
	}
	if len(b) > 0 {
		return origins, fmt.Errorf("its last record has %d bytes, expected %d", len(b), info2RecordSize)
	}
	return origins, nil
}
