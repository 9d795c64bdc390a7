package ntfs

import (
	"cmp"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs/internal/wim"
)

// An archive is an open WIM.
type archive struct {
	holder *Stream
	header wim.Header
	table  *wim.Table // nil if it cannot be read
}

// foundWIM keeps failures too, since a search may read whole volumes' $MFTs.
type foundWIM struct {
	*archive
	err error
}

// archive returns the WIM that the volume's pointers know by that id.
func (v *Volume) archive(id uint64) (*archive, error) {
	found, _ := v.stores.wims.Load(id, func() (found foundWIM, _ error) {
		found.archive, found.err = v.findArchive(id)
		return found, nil
	})
	return found.archive, found.err
}

// findArchive goes by the GUID, not by the partition that the overlay file
// names: imaging and cloning change that.
func (v *Volume) findArchive(id uint64) (*archive, error) {
	source, err := v.wimSource(id)
	if err != nil {
		return nil, err
	}
	var damage error
	atPath := func(on *Volume) *archive {
		e, _, err := on.Lookup(source.Path)
		var a *archive
		if err == nil && e.Type == TypeFile {
			a, err = on.openArchive(e, source.GUID)
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			damage = cmp.Or(damage, wimFile.holderError("the WIM archive "+source.Path, err))
		}
		return a
	}
	anywhere := func(on *Volume) *archive { return on.searchArchive(RootRecord, source.GUID) }
	for _, find := range []func(*Volume) *archive{atPath, anywhere} {
		if a := find(v); a != nil {
			return a, nil
		}
		for neighbour := range v.stores.neighbours {
			if a := find(neighbour); a != nil {
				return a, nil
			}
		}
	}
	return nil, cmp.Or(damage, wimFile.unavailable("no volume that could be opened has %s with the GUID %s", cmp.Or(source.Path, "one"), display.GUID(source.GUID)))
}

func (v *Volume) wimSource(id uint64) (wim.Source, error) {
	var overlay []byte
	var s *Stream
	e, _, err := v.Lookup(wim.OverlayPath)
	if err == nil {
		s, err = v.openHolder(e)
	}
	if err == nil {
		overlay, err = s.readWhole(wim.MaxOverlaySize)
	}
	if err != nil {
		return wim.Source{}, wimFile.holderError(wim.OverlayPath, err)
	}
	source, found, err := wim.FindSource(overlay, id)
	switch {
	case err != nil:
		return source, corruptf("%s: %w", wim.OverlayPath, err)
	case !found:
		return source, wimFile.unavailable("%s does not list its source, %d", wim.OverlayPath, id)
	}
	return source, nil
}

// openArchive returns nil, and no error, for another WIM.
func (v *Volume) openArchive(e Entry, guid [16]byte) (*archive, error) {
	holder, err := v.openHolder(e)
	head := make([]byte, wim.HeaderSize)
	if err == nil {
		err = holder.readFull(head, 0)
	}
	if err != nil {
		return nil, err
	}
	header, err := wim.ParseHeader(head)
	if err != nil {
		return nil, corruptf("header: %w", err)
	}
	if header.GUID != guid {
		return nil, nil
	}
	a := &archive{holder: holder, header: header}
	// Pointers have offsets of their own, so they can do without the table.
	if t := header.Table; t.Stored == t.Size && t.Size <= min(wim.MaxTableSize, holder.size) {
		if table := make([]byte, t.Size); holder.readFull(table, t.Offset) == nil {
			a.table = wim.ParseTable(table)
		}
	}
	return a, nil
}

// searchArchive looks below a folder for a WIM that was moved or renamed.
func (v *Volume) searchArchive(folder uint64, guid [16]byte) (a *archive) {
	for _, e := range v.Catalog().recorded(folder) {
		if e.Type == TypeFolder {
			a = v.searchArchive(e.Record, guid)
		} else if slices.Contains([]string{".wim", ".ppkg"}, strings.ToLower(path.Ext(e.ExactName))) {
			a, _ = v.openArchive(e, guid) // what cannot be read may be any WIM
		}
		if a != nil {
			break
		}
	}
	return a
}
