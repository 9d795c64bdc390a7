package ntfs

import "time"

// Time is a FILETIME: units of 100 ns since 1601, in UTC. Its range is wider
// than that of time.Time's UnixNano.
type Time uint64

const (
	ticksPerSecond   = 10_000_000
	secondsUntil1970 = 11_644_473_600
)

// Time returns t without loss.
func (t Time) Time() time.Time {
	return time.Unix(int64(t/ticksPerSecond)-secondsUntil1970, int64(t%ticksPerSecond)*100).UTC()
}

// String returns t as in 2006-01-02T15:04:05.0000000Z.
func (t Time) String() string {
	text, _ := t.AppendText(nil)
	return string(text)
}

// AppendText appends what String returns. It never fails.
func (t Time) AppendText(b []byte) ([]byte, error) {
	// RFC 3339 is the layout that package time formats quickly.
	b = t.Time().AppendFormat(b, time.RFC3339)
	b = append(b[:len(b)-1], ".0000000Z"...)
	for i, ticks := len(b)-2, t%ticksPerSecond; ticks > 0; i, ticks = i-1, ticks/10 {
		b[i] = '0' + byte(ticks%10)
	}
	return b, nil
}

// Times are the four times of $STANDARD_INFORMATION or $FILE_NAME.
type Times struct {
	Created  Time
	Modified Time // the content
	Changed  Time // the record
	Accessed Time
}

func parseTimes(b []byte) Times {
	return Times{Time(u64(b, 0)), Time(u64(b, 8)), Time(u64(b, 16)), Time(u64(b, 24))}
}
