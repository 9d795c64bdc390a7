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
	second, ticks := uint32(t/ticksPerSecond%86400), uint32(t%ticksPerSecond)
	if year > 9999 {
		b = append(b, '0'+byte(year/10000))
	}
	text := [...]byte{4: '-', 7: '-', 10: 'T', 13: ':', 16: ':', 19: '.', 26: '0' + byte(ticks%10), 27: 'Z'}
	put := func(at int, n uint32) { *(*[2]byte)(text[at:]) = digitPairs[n] }
	put(0, uint32(year)/100%100)
	put(2, uint32(year)%100)
	put(5, uint32(month))
	put(8, uint32(day))
	put(11, second/3600)
	put(14, second/60%60)
	put(17, second%60)
	put(20, ticks/100_000)
	put(22, ticks/1000%100)
	put(24, ticks/10%100)
	return append(b, text[:]...), nil
}

var digitPairs = func() (pairs [100][2]byte) {
	for n := range pairs {
		pairs[n] = [2]byte{'0' + byte(n/10), '0' + byte(n%10)}
	}
	return pairs
}()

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
