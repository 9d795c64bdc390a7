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
	// Written out, since a listing has four for each file and AppendFormat is slow.
	year, month, day := t.Time().Date()
	second, ticks := int(t/ticksPerSecond%86400), int(t%ticksPerSecond)
	if year > 9999 {
		b = append(b, '0'+byte(year/10000))
	}
	text := [...]byte{4: '-', 7: '-', 10: 'T', 13: ':', 16: ':', 19: '.', 26: '0' + byte(ticks%10), 27: 'Z'}
	put := func(at, n int) { text[at], text[at+1] = '0'+byte(uint(n)/10%10), '0'+byte(uint(n)%10) }
	put(0, year/100)
	put(2, year)
	put(5, int(month))
	put(8, day)
	put(11, second/3600)
	put(14, second/60%60)
	put(17, second%60)
	put(20, ticks/100_000)
	put(22, ticks/1000)
	put(24, ticks/10)
	return append(b, text[:]...), nil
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
