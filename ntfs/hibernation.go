package ntfs

import (
	"io/fs"
	"strings"
)

const hibernationFile = "hiberfil.sys"

func (v *Volume) checkHibernation() {
	e, err := v.findInIndex(RootRecord, hibernationFile)
	if err == fs.ErrNotExist { //nolint:errorlint // Only the index's own answer is final.
		return
	}
	if err != nil {
		var found bool
		if e, found = v.findEarlyInRoot(hibernationFile); !found {
			v.stateUnknown = true
			v.warn("cannot read the root folder's index, so whether Windows is hibernated is unknown: %v", err)
			return
		}
	}
	var signature [4]byte
	s, err := v.openStream(e, "")
	if err == nil && s.size >= int64(len(signature)) {
		err = s.readFull(signature[:], 0)
	}
	switch {
	case err != nil && e.Type != TypeFolder:
		v.stateUnknown = true
		v.warn("cannot read %s, so whether Windows is hibernated is unknown: %v", hibernationFile, err)
	case strings.EqualFold(string(signature[:]), "hibr"):
		v.hibernated = true
		v.warn("Windows is hibernated on this volume: the latest changes may be only in hiberfil.sys")
	}
}

// findEarlyInRoot looks for a file of the root in the first batch of records
// only, since opening a volume must not cost a pass over the $MFT.
func (v *Volume) findEarlyInRoot(name string) (Entry, bool) {
	var batch recordBatch
	count := min(uint64(scanBatch/v.boot.recordSize), v.records)
	batch.read(v, 0, count)
	for n := range count {
		if header, err := batch.header(n); err == nil && !header.deleted() {
			for _, link := range header.remains(v, n).links {
				if link.parent().record() == RootRecord && strings.EqualFold(link.String(), name) {
					return Entry{Metadata: Metadata{Record: n}}, true
				}
			}
		}
	}
	return Entry{}, false
}
