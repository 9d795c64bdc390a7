// Package shadow reads Volume Shadow Copies.
//
// Windows keeps a snapshot by copy on write, in blocks of 16 KiB. A header in
// the volume's boot area points to a catalogue of snapshots. Each has a store,
// on that volume or another, which gathers the old content of the blocks that
// change until the next snapshot is taken. So a block of one snapshot is in the
// first store, from its own to the newest, that has it, or else still in place.
//
// A store's bitmap marks the blocks that Windows overwrites with no copy: free
// space, the page file, the stores themselves and, in a restore point since
// Windows 8, most users' files. What such a block held cannot be known, even if
// a later store has a copy, since that may be of later content.
package shadow

import (
	"errors"
	"fmt"
	"io"

	"github.com/ntfsz/ntfsz/ntfs"
)

// Limits. Windows keeps at most 512 snapshots, of volumes up to 64 TiB.
const (
	maxSnapshots       = 4096
	maxVolumeSize      = 1<<46 - blockSize // a block's number fits 32 bits
	maxCatalogueBlocks = 1024
	// The stores of one volume share these two.
	maxStoreBlocks = 1 << 20 // of tables and bitmaps
	maxEntries     = 1 << 26 // in tables, and ends of marked ranges
)

const (
	blockSize  = 16 << 10
	sectorSize = 512
)

var (
	// ErrNotPreserved is the cause for a range that a snapshot left out.
	ErrNotPreserved = fmt.Errorf("%w: not preserved by the snapshot", ntfs.ErrUnavailable)
	// ErrStorageAbsent is the cause for all that depends on a volume that was not given.
	ErrStorageAbsent = fmt.Errorf("%w: it is on another volume", ntfs.ErrUnavailable)

	errTruncated = fmt.Errorf("the image is truncated: %w", io.ErrUnexpectedEOF)
	errTooLarge  = errors.New("the stores are larger than ntfsz reads")
)

func corruptf(format string, operands ...any) error {
	return fmt.Errorf("%w %w", ntfs.ErrCorrupt, fmt.Errorf(format, operands...))
}
