package qcow2

import (
	"fmt"

	lima "github.com/lima-vm/go-qcow2reader/image/qcow2"

	"github.com/ntfsz/ntfsz/disk/internal/inflate"
	"github.com/ntfsz/ntfsz/disk/internal/media"
	"github.com/ntfsz/ntfsz/internal/sectors"
)

// The bits of a table entry.
const (
	zeroBit       = 1 << 0
	compressedBit = 1 << 62
	copiedBit     = 1 << 63
	offsetMask    = 1<<56 - 512

	subclusters = 32
)

type reader struct {
	file       *media.File
	header     *header
	parent     *media.Parent
	compressed *media.Chunks
	readData   media.ReadFunc // of the file that holds the stored clusters

	size, clusterSize  int64
	l1, l2EntrySize    int64
	extended, external bool
}

func newReader(f *media.File, h *header) (r *reader, err error) {
	r = &reader{
		file: f, readData: f.Read, header: h, clusterSize: 1 << h.ClusterBits, l1: media.Offset(h.L1TableOffset, 1), l2EntrySize: 8,
		extended: h.has(lima.IncompatibleFeaturesExtendedL2EntriesBit),
		external: h.has(lima.IncompatibleFeaturesExternalDataFileBit),
	}
	if r.extended {
		r.l2EntrySize = 16
	}
	if r.size, err = media.CheckSize(h.Size, 1); err != nil {
		return nil, err
	}
	entries := r.l1Entries()
	if entries > int64(h.L1Size) || 8*entries > maxL1Size || r.l1 == 0 || r.l1%r.clusterSize != 0 || r.l1+8*entries > f.Size() {
		return nil, fmt.Errorf("the QCOW2 is cut short or damaged: it needs an L1 table of %d entries, and claims %d at offset %d",
			entries, h.L1Size, h.L1TableOffset)
	}
	r.compressed = f.Pool.Chunks(r.clusterSize, r.inflateCluster, r.locateCluster)
	return r, nil
}

func (r *reader) l1Entries() int64 {
	covered := r.clusterSize / r.l2EntrySize * r.clusterSize
	return (r.size + covered - 1) / covered
}

func (r *reader) Size() int64 { return r.size }

func (r *reader) ReadAt(p []byte, off int64) (int, error) {
	return media.ReadPieces(p, off, r.size, r.readPiece)
}

// lookup returns a cluster's L2 entry and, if entries are extended, its bitmap.
func (r *reader) lookup(cluster int64) (entry, bitmap uint64, err error) {
	perTable := r.clusterSize / r.l2EntrySize
	var b [16]byte
	if err := r.file.Lookup(b[:8], r.l1+cluster/perTable*8); err != nil {
		return 0, 0, err
	}
	entry = be.Uint64(b[:]) &^ copiedBit
	if entry == 0 {
		return 0, 0, nil
	}
	if !r.isCluster(entry) {
		return 0, 0, r.badEntry(cluster, entry)
	}
	err = r.file.Lookup(b[:r.l2EntrySize], int64(entry)+cluster%perTable*r.l2EntrySize)
	return be.Uint64(b[:]), be.Uint64(b[8:]), err
}

// isCluster reports whether offset is aligned, and has no reserved bit set.
func (r *reader) isCluster(offset uint64) bool {
	return offset&^offsetMask == 0 && offset < media.MaxSize && int64(offset)%r.clusterSize == 0
}

func (r *reader) badEntry(cluster int64, entry uint64) error {
	return fmt.Errorf("the tables of %q are damaged: cluster %d has the entry %#x", r.file.Name(), cluster, entry)
}

// A kind is how a piece of the disk is kept.
type kind int

const (
	inParent kind = iota
	zeros
	stored
	compressed
)

// A piece is the rest of a cluster, or of a run of its subclusters that are alike.
type piece struct {
	kind     kind
	at, size int64 // at is where a stored one lies
}

// pieceAt gives the size even with an error.
func (r *reader) pieceAt(off int64) (piece, error) {
	cluster, skip := off/r.clusterSize, off%r.clusterSize
	p := piece{size: r.clusterSize - skip}
	entry, bitmap, err := r.lookup(cluster)
	if err != nil || entry&compressedBit != 0 {
		p.kind = compressed
		return p, err
	}
	offset := entry &^ (copiedBit | zeroBit)
	placed := offset != 0 || r.external && entry&copiedBit != 0 // a data file has a cluster at offset 0
	held, zero := placed, entry&zeroBit != 0
	sound := r.isCluster(offset) && (!zero || r.header.Version == 3 && !r.extended)
	if r.extended {
		// The bitmap's low half marks the subclusters that are stored, and its high half the zeros.
		size := r.clusterSize / subclusters
		state := func(i int64) uint64 { return bitmap >> i & (1<<subclusters | 1) }
		first, end := skip/size, skip/size+1
		for end < subclusters && state(end) == state(first) {
			end++
		}
		p.size = end*size - skip
		held, zero = state(first)&1 != 0, state(first)>>subclusters != 0
		sound = sound && (!held || placed && !zero)
	}
	switch {
	case !sound:
		return p, r.badEntry(cluster, entry)
	case zero:
		p.kind = zeros
	case held:
		p.kind, p.at = stored, int64(offset)+skip
	}
	return p, nil
}

func (r *reader) readPiece(p []byte, off int64) (int, error) {
	run, err := r.pieceAt(off)
	switch {
	case err != nil:
		return 0, sectors.Bad(run.size, err)
	case run.kind == compressed:
		return r.compressed.Read(p, off)
	}
	for run.size < int64(len(p)) {
		next, err := r.pieceAt(off + run.size)
		if err != nil || next.kind != run.kind || run.kind == stored && next.at != run.at+run.size {
			break
		}
		run.size += next.size
	}
	switch p = media.Clip(p, run.size); run.kind {
	case zeros:
		return media.Zeros(p, off)
	case inParent:
		return r.parent.Read(p, off)
	}
	n, err := r.readData(p, run.at)
	return n, media.Within(int64(len(p)-n), err)
}

// compressedRange decodes a compressed cluster's entry. Above the offset is the
// number of further sectors that the data reaches into.
func (r *reader) compressedRange(entry uint64) (start, end int64) {
	shift := 70 - r.header.ClusterBits
	entry &^= compressedBit | copiedBit
	start = media.Offset(entry&(1<<shift-1), 1)
	return start, start - start%512 + int64(entry>>shift+1)*512
}

func (r *reader) locateCluster(cluster int64) (f *media.File, start, end int64) {
	entry, _, err := r.lookup(cluster)
	if err != nil || entry&compressedBit == 0 {
		return nil, 0, 0
	}
	start, end = r.compressedRange(entry)
	return r.file, start, end
}

func (r *reader) inflateCluster(dst []byte, cluster int64, ahead media.Ahead) error {
	entry, _, err := r.lookup(cluster)
	if err != nil {
		return err
	}
	start, end := r.compressedRange(entry)
	err = ahead.WithBytes(r.file, start, end-start, func(src []byte) error {
		if r.header.CompressionType == lima.CompressionTypeZstd {
			return inflate.Zstd(dst, src)
		}
		return inflate.Deflate(dst, src)
	})
	if err != nil {
		return fmt.Errorf("QCOW2 cluster %d, at offset %d of %q, is damaged: %w", cluster, start, r.file.Name(), err)
	}
	return nil
}
