package forensics

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"strings"

	"github.com/ntfsz/ntfsz/forensics/internal/carve"
	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/ntfs"
)

// A CarveSource is the bytes to carve.
type CarveSource struct {
	r           io.ReaderAt
	clusterSize int64
	ranges      iter.Seq2[ntfs.Extent, error]
	memory      bool         // memory pages are sought
	file        *ntfs.Stream // if r is a file's content
	undecrypted io.ReaderAt  // under r, if that is an unlocked volume
	next        *CarveSource // to carve after this one
}

// UnallocatedClusters is the clusters that $Bitmap marks as free, and those of
// which it cannot say.
func UnallocatedClusters(v *ntfs.Volume) CarveSource {
	return CarveSource{r: v, clusterSize: v.Info().ClusterSize, ranges: v.Unallocated()}
}

// AllClusters is the whole of a volume.
func AllClusters(v *ntfs.Volume) CarveSource {
	info := v.Info()
	source := AnyBytes(v, info.Size/info.ClusterSize*info.ClusterSize)
	source.clusterSize = info.ClusterSize
	return source
}

// AnyBytes is size bytes with no file system, in which every sector is tried.
func AnyBytes(r io.ReaderAt, size int64) CarveSource {
	return CarveSource{r: r, ranges: func(yield func(ntfs.Extent, error) bool) { yield(ntfs.Extent{Length: size}, nil) }}
}

// PagingFiles is the compressed memory pages in a volume's pagefile.sys and
// swapfile.sys. If it has neither, the error is an [fs.ErrNotExist].
func PagingFiles(v *ntfs.Volume) (CarveSource, error) {
	var first *CarveSource
	for _, name := range []string{"swapfile.sys", "pagefile.sys"} {
		s, err := v.OpenStream(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return CarveSource{}, err
		}
		// The memory manager writes past the initialised size without moving it.
		source := AnyBytes(rangedErrors{s.PastInitialised()}, s.Size()).MemoryPages()
		source.file, source.next = s, first
		first = &source
	}
	if first == nil {
		return CarveSource{}, fmt.Errorf("the volume has no pagefile.sys or swapfile.sys: %w", fs.ErrNotExist)
	}
	return *first, nil
}

// rangedErrors gives a stream's errors the form that those of an image have.
type rangedErrors struct{ s *ntfs.Stream }

func (r rangedErrors) ReadAt(p []byte, off int64) (int, error) {
	n, err := r.s.ReadAt(p, off)
	if content, ok := errors.AsType[*ntfs.ContentError](err); ok {
		err = sectors.Bad(content.Length, content.Err)
	}
	return n, err
}

// MemoryPages returns the source with the pages that Windows 10 and later
// compress in memory sought in it, and nothing else.
func (c CarveSource) MemoryPages() CarveSource {
	c.memory = true
	return c
}

// Over returns the source with the bytes that it is stored as, if they are not
// nil. Those are searched too, for plaintext that is older than the encryption.
func (c CarveSource) Over(undecrypted io.ReaderAt) CarveSource {
	if c.file == nil {
		c.undecrypted = undecrypted
	}
	return c
}

func (c CarveSource) name() string {
	if c.file != nil {
		return c.file.File().Path()
	}
	return unallocatedName
}

// unallocatedName stands for a source in results, and leads the paths of hits in it.
const unallocatedName = "/$Carved"

func (c CarveSource) size() (size int64) {
	for extent := range c.ranges { //nolint:errcheck // scan reports the errors.
		size += extent.Length
	}
	if c.undecrypted != nil {
		size *= 2
	}
	if c.next != nil {
		size += c.next.size()
	}
	return size
}

// sourceCause tells clusters that a clone left out from damage, as reads of files do.
func sourceCause(err error) error {
	var layer interface{ Absent() bool }
	if errors.As(err, &layer) && layer.Absent() && !errors.Is(err, ntfs.ErrUnavailable) {
		return fmt.Errorf("%w: %w", ntfs.ErrUnavailable, err)
	}
	return err
}

// scan adds what it cannot read to result, with offsets in the source.
func (c CarveSource) scan(ctx context.Context, m *meter, result *Result, found func(*carve.Find) error) error {
	scanner := &carve.Scanner{
		R: c.r, ClusterSize: c.clusterSize, Memory: c.memory, Found: found,
		Unreadable: func(offset, length int64, cause error) { result.addDamage(offset, length, sourceCause(cause)) },
		Advanced:   func(n int64) { m.done.Add(n) },
	}
	for extent, err := range c.ranges {
		if err != nil {
			result.addDamage(extent.Offset, extent.Length, fmt.Errorf("searched, though it may be in use: %w", err))
		}
		if err := scanner.Scan(ctx, extent.Offset, extent.Offset+extent.Length); err != nil {
			return err
		}
	}
	if c.undecrypted == nil {
		return nil
	}
	c.r, c.undecrypted = c.undecrypted, nil
	// What cannot be read has been named.
	return c.scan(ctx, m, new(Result), func(f *carve.Find) error {
		f.Note = strings.TrimPrefix(f.Note+"; older than the encryption", "; ")
		return found(f)
	})
}
