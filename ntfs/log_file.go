package ntfs

import "bytes"

// $LogFile starts with two restart pages, which are written in turn. Each has
// the signature RSTR or CHKD, fix-ups, and:
//
//	0x10 u32 page size    0x18 u16 offset of the restart area    0x1C u16 major version
//
// The area has the u64 number of the latest log record, at 12 the u16 first
// client in use, and at 14 u16 flags. A log that was never used is all 0xFF.

const (
	usualLogPage    = 4096
	restartAreaSize = 16
	noLogClient     = 0xFFFF
	logIsClean      = 2
)

type restartPage struct {
	lsn   uint64
	inUse bool
}

// parseRestartPage reads the page that b starts with, and undoes its fix-ups in place.
func parseRestartPage(b []byte) (restartPage, error) {
	if signature := string(b[:4]); signature != "RSTR" && signature != "CHKD" {
		return restartPage{}, corruptf("restart page: signature %q, expected \"RSTR\"", b[:4])
	}
	size, at := int64(u32(b, 0x10)), int(u16(b, 0x18))
	if !powerOfTwoIn(size, fixupStride, int64(len(b))) || int64(at+restartAreaSize) > size {
		return restartPage{}, corruptf("restart page: %d bytes with its area at offset %d, expected a power of two from 512 to %d", size, at, len(b))
	}
	// chkdsk may leave out the fix-ups.
	if string(b[:4]) == "RSTR" || u16(b, 6) != 0 {
		if _, err := undoFixups(b[:size], false); err != nil {
			return restartPage{}, err
		}
	}
	// Windows 8 and later lower the version from 2.0 to 1.1 as they close the log.
	return restartPage{u64(b, at), u16(b, at+12) != noLogClient && u16(b, at+14)&logIsClean == 0 || u16(b, 0x1C) >= 2}, nil
}

// logIsInUse goes by the later of the restart pages in the log's first bytes.
func logIsInUse(head []byte) (bool, error) {
	if bytes.Count(head, []byte{0xFF}) == len(head) {
		return false, nil
	}
	if len(head) < fixupStride {
		return false, corruptf("log: %d bytes, expected two restart pages", len(head))
	}
	latest, err := parseRestartPage(head)
	// The second page is one page in, and the first may be too damaged to say how far that is.
	for at := fixupStride; 2*at <= len(head); at *= 2 {
		if page, pageErr := parseRestartPage(head[at:]); pageErr == nil && (err != nil || page.lsn > latest.lsn) {
			return page.inUse, nil
		}
	}
	return latest.inUse, err
}

func (v *Volume) readLogState() (inUse bool, err error) {
	f, err := v.File(recordLogFile)
	if err != nil {
		return false, err
	}
	for _, pageSize := range []int64{usualLogPage, maxLogPage} {
		head := make([]byte, min(f.Size, 2*pageSize))
		gaps := f.content.read(head, 0).gaps
		if inUse, err = logIsInUse(head); err == nil {
			break
		} else if gaps != nil {
			return false, gaps[0].cause
		}
	}
	return inUse, err
}

func (v *Volume) checkLogFile() {
	var err error
	switch v.unclean, err = v.readLogState(); {
	case err != nil:
		v.stateUnknown = true
		v.warn("cannot read $LogFile, so whether the volume was closed is unknown: %v", err)
	case v.unclean:
		v.warn("$LogFile shows that the volume was in use, as after Fast Startup, a crash or a live acquisition: the latest changes may be missing or half made")
	}
}
