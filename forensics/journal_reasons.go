package forensics

import (
	"math/bits"
	"strconv"
	"sync/atomic"
)

// JournalReasons are Windows' USN_REASON flags. They pile up until the file is closed.
type JournalReasons uint32

// reasonNames is indexed by bit.
var reasonNames = [32]string{
	0: "DATA_OVERWRITE", 1: "DATA_EXTEND", 2: "DATA_TRUNCATION",
	4: "NAMED_DATA_OVERWRITE", 5: "NAMED_DATA_EXTEND", 6: "NAMED_DATA_TRUNCATION",
	8: "FILE_CREATE", 9: "FILE_DELETE", 10: "EA_CHANGE", 11: "SECURITY_CHANGE",
	12: "RENAME_OLD_NAME", 13: "RENAME_NEW_NAME", 14: "INDEXABLE_CHANGE", 15: "BASIC_INFO_CHANGE",
	16: "HARD_LINK_CHANGE", 17: "COMPRESSION_CHANGE", 18: "ENCRYPTION_CHANGE", 19: "OBJECT_ID_CHANGE",
	20: "REPARSE_POINT_CHANGE", 21: "STREAM_CHANGE", 22: "TRANSACTED_CHANGE", 23: "INTEGRITY_CHANGE",
	24: "DESIRED_STORAGE_CLASS_CHANGE", 31: "CLOSE",
}

// String returns the names with spaces between, as in "FILE_CREATE CLOSE". A flag with no name is in hexadecimal.
func (r JournalReasons) String() string {
	slot := &recentReasons[r*2654435761>>24]
	known := slot.Load()
	if known == nil || known.flags != r {
		known = &namedReasons{r, r.names()}
		slot.Store(known)
	}
	return known.names
}

type namedReasons struct {
	flags JournalReasons
	names string
}

// recentReasons is indexed by a hash. Millions of rows have a few hundred sets of reasons between them.
var recentReasons [256]atomic.Pointer[namedReasons]

func (r JournalReasons) names() string {
	text := make([]byte, 0, 128)
	for rest := uint32(r); rest != 0; rest &= rest - 1 {
		if len(text) > 0 {
			text = append(text, ' ')
		}
		if bit := bits.TrailingZeros32(rest); reasonNames[bit] != "" {
			text = append(text, reasonNames[bit]...)
		} else {
			text = strconv.AppendUint(append(text, "0x"...), 1<<bit, 16)
		}
	}
	return string(text)
}
