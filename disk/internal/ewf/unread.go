package ewf

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

// An error2 section lists the sectors that the acquisition could not read.
// Their chunks hold filler, under sound checksums. A range's first sector has
// only 32 bits, so on a larger disk it stands for several, 2 TiB apart.

const (
	errorHeaderSize = 520
	maxUnread       = 1 << 20
	sectorsPerLap   = 1 << 32
)

type sectorRange struct{ start, end int64 }

func (s *set) readUnread(sec section) error {
	b, err := readSealed(sec.file, sec.start, errorHeaderSize)
	if err != nil {
		return err
	}
	count := int64(le.Uint32(b))
	if count == 0 {
		return nil
	}
	if count*s.laps() > int64(maxUnread-len(s.unread)) || errorHeaderSize+8*count+4 > sec.end-sec.start {
		return fmt.Errorf("it claims %d ranges", count)
	}
	if b, err = readSealed(sec.file, sec.start+errorHeaderSize, 8*count+4); err != nil {
		return err
	}
	for ; len(b) >= 8; b = b[8:] {
		for lap := range s.laps() {
			start := lap*sectorsPerLap + int64(le.Uint32(b))
			s.unread = append(s.unread, sectorRange{start, start + int64(le.Uint32(b[4:]))})
		}
	}
	return nil
}

// laps returns how many places a sector number of 32 bits can stand for.
func (s *set) laps() int64 { return max(s.size/max(s.sectorSize, 1)-1, 0)/sectorsPerLap + 1 }

// withoutUnreadSectors returns the disk on which filler is an error.
func (s *set) withoutUnreadSectors(r *reader) media.Disk {
	slices.SortFunc(s.unread, func(a, b sectorRange) int { return cmp.Compare(a.start, b.start) })
	var merged []sectorRange
	for _, u := range s.unread {
		u.end = min(u.end, s.size/s.sectorSize)
		switch last := len(merged) - 1; {
		case u.start >= u.end:
		case last >= 0 && u.start <= merged[last].end:
			merged[last].end = max(merged[last].end, u.end)
		default:
			merged = append(merged, u)
		}
	}
	if s.unread = merged; len(merged) == 0 {
		return r
	}

	d, read, ambiguous := new(media.Concat), r.ReadAt, false
	for _, u := range merged {
		d.Append(read, d.Size(), u.start*s.sectorSize-d.Size())
		var cause error = u
		if u.start >= sectorsPerLap || (u.start+sectorsPerLap)*s.sectorSize < s.size {
			cause, ambiguous = fmt.Errorf("%w, or those a multiple of 2^32 sectors away: an E01 cannot say which", u), true
		}
		d.Append(media.Absent(cause), 0, (u.end-u.start)*s.sectorSize)
	}
	d.Append(read, d.Size(), s.size-d.Size())
	if ambiguous {
		s.Warnf("the acquisition could not read some sectors, and an E01 keeps only 32 bits of their numbers: all %d that fit count as unread", s.unreadSectors())
	} else {
		s.Warnf("the acquisition could not read %d of the disk's sectors", s.unreadSectors())
	}
	return d
}

func (u sectorRange) Error() string {
	return fmt.Sprintf("the acquisition could not read sectors %d to %d of the disk", u.start, u.end-1)
}

func (s *set) unreadSectors() (count int64) {
	for _, u := range s.unread {
		count += u.end - u.start
	}
	return count
}
