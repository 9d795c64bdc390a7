package ntfs

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"

	"github.com/ntfsz/ntfsz/internal/lru"
	"github.com/ntfsz/ntfsz/ntfs/internal/dedup"
)

// stores holds what a volume's sources share, each part loaded on first use.
type stores struct {
	neighbours iter.Seq[*Volume]
	wims       *lru.Cache[uint64, foundWIM]
	folders    *lru.Cache[storeFolder, map[uint32][]containerFile]
	containers *lru.Cache[uint64, *Stream]
	chunks     *lru.Cache[dedup.Chunk, []byte] // those that were wanted only in part
}

func newStores() *stores {
	return &stores{
		neighbours: slices.Values[[]*Volume](nil),
		wims:       lru.New[uint64, foundWIM](16),
		folders:    lru.New[storeFolder, map[uint32][]containerFile](8),
		containers: lru.New[uint64, *Stream](1024),
		chunks:     lru.New[dedup.Chunk, []byte](32),
	}
}

// SetNeighbours gives the other volumes of the disk, on which the WIMs of
// WIMBoot files may lie. They are asked for only when one is not found on v,
// possibly by several goroutines. Call it before reading any file.
func (v *Volume) SetNeighbours(volumes iter.Seq[*Volume]) { v.stores.neighbours = volumes }

// openHolder opens a file that holds the content of others.
func (v *Volume) openHolder(e Entry) (*Stream, error) {
	s, err := v.openStream(e, "")
	switch {
	case err != nil:
		return nil, err
	case s.algorithm == Dedup || s.algorithm == WIM: // it could lead back to itself
		return nil, fmt.Errorf("it is itself a %s file: %w", s.algorithm, errors.ErrUnsupported)
	}
	return s, s.unreadable
}

// A sourceKind words the errors of one kind of source.
type sourceKind string

const (
	dedupFile sourceKind = "the file is deduplicated"
	wimFile   sourceKind = "the file is a WIMBoot pointer into a WIM archive"
)

func (k sourceKind) unavailable(format string, operands ...any) error {
	return fmt.Errorf("%w: %s, and %w", ErrUnavailable, k, fmt.Errorf(format, operands...))
}

// parseError tells what a parser does not understand from damage to a structure.
func (k sourceKind) parseError(structure string, err error) error {
	if errors.Is(err, errors.ErrUnsupported) {
		return k.unavailable("%w", err)
	}
	return corruptf("%s: %w", structure, err)
}

// holderError tells a holder that is absent from one that is damaged.
func (k sourceKind) holderError(holder string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return k.unavailable("%s is not on the volume", holder)
	case errors.Is(err, errors.ErrUnsupported):
		return k.unavailable("%s cannot be used: %w", holder, err)
	}
	return fmt.Errorf("%s: %w", holder, err)
}
