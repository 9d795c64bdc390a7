package shadow

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/ntfsz/ntfsz/internal/sectors"
	"github.com/ntfsz/ntfsz/ntfs"
)

// Filled returns the view as an image of the whole volume. Ranges that are not
// preserved but held no one's data, being free or part of a store, read as they
// do on Windows: as they are today, or as zeros. All others still fail.
func (v *View) Filled() io.ReaderAt {
	return &filled{v, &View{live: v.live, stores: v.stores, trusting: true}, sync.OnceValue(v.vacantExtents)}
}

type filled struct {
	strict, trusting *View
	vacant           func() []ntfs.Extent
}

func (f *filled) ReadAt(p []byte, off int64) (n int, err error) {
	for {
		read, err := f.strict.ReadAt(p[n:], off+int64(n))
		var left *sectors.RangeError
		if n += read; !errors.As(err, &left) || !errors.Is(err, ErrNotPreserved) {
			return n, err
		}
		at, vacant := off+int64(n), f.vacant()
		i, _ := slices.BinarySearchFunc(vacant, at+1, func(e ntfs.Extent, end int64) int { return cmp.Compare(e.Offset+e.Length, end) })
		if i == len(vacant) {
			return n, err
		} else if vacant[i].Offset > at {
			return n, sectors.Bad(min(left.Length, vacant[i].Offset-at), ErrNotPreserved)
		}
		read, err = f.trusting.ReadAt(p[n:][:min(left.Length, vacant[i].Offset+vacant[i].Length-at)], at)
		if n += read; err != nil || n == len(p) {
			return n, err
		}
	}
}

// vacantExtents asks the snapshot's own file system. They are sorted and apart.
func (v *View) vacantExtents() []ntfs.Extent {
	volume, err := ntfs.Open(v, v.Size())
	if err != nil {
		return nil // so nothing is known to be free
	}
	info := volume.Info()
	end := info.Size / max(info.ClusterSize, 1) * info.ClusterSize
	extents := append(storeExtents(volume), ntfs.Extent{Offset: end, Length: max(v.Size()-end, 0)})
	for free, err := range volume.Unallocated() {
		if err == nil {
			extents = append(extents, free)
		}
	}
	slices.SortFunc(extents, func(a, b ntfs.Extent) int { return cmp.Compare(a.Offset, b.Offset) })
	joined := extents[:1]
	for _, e := range extents[1:] {
		if last := &joined[len(joined)-1]; e.Offset <= last.Offset+last.Length {
			last.Length = max(last.Length, e.Offset+e.Length-last.Offset)
		} else {
			joined = append(joined, e)
		}
	}
	return joined
}

// storeExtents returns the clusters of the files that hold catalogues and stores.
// Those of a file that cannot be read are left out, and so stay unreadable.
func storeExtents(volume *ntfs.Volume) (extents []ntfs.Extent) {
	folder, err := volume.Find(ntfs.RootRecord, "System Volume Information")
	if err != nil {
		return nil
	}
	entries, _ := volume.Entries(folder.Record)
	for _, e := range entries {
		if !strings.HasSuffix(strings.ToLower(e.Name), "{"+GUID([]byte(signature)).String()+"}") {
			continue
		}
		if f, err := volume.File(e.Record); err == nil {
			extents = append(extents, f.Content().Fragments()...)
		}
	}
	return extents
}
