//go:build !linux

package output

import (
	"math"
	"os"
	"time"

	"github.com/ntfsz/ntfsz/ntfs"
)

const openNoPoll = 0

// restoreTimes clamps the times to the range of UnixNano, which Chtimes goes by.
// The host may refuse them; the manifest has the exact times in any case.
func restoreTimes(root *os.Root, name func() string, _ *os.File, times ntfs.Times) {
	clamp := func(t time.Time) time.Time {
		if earliest := time.Unix(0, math.MinInt64); t.Before(earliest) {
			return earliest
		}
		if latest := time.Unix(0, math.MaxInt64); t.After(latest) {
			return latest
		}
		return t
	}
	_ = root.Chtimes(name(), clamp(times.Accessed.Time()), clamp(times.Modified.Time()))
}

func restoreFolderTimes(c *cursor, name string, times ntfs.Times) {
	restoreTimes(c.top, func() string { return name }, nil, times)
}

type mover struct{}

func (mover) close() {}

func (mover) move(d *desk, name string) error {
	return d.target.top.Rename(d.path+"/"+stagedName, name)
}
