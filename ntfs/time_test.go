package ntfs_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ntfsz/ntfsz/ntfs"
)

func TestTimeIsWrittenAsPackageTimeWould(t *testing.T) {
	random, times := rand.New(rand.NewPCG(1, 0)), []ntfs.Time{0, math.MaxInt64, math.MaxUint64}
	for i := range 10_000 {
		times = append(times, ntfs.Time(random.Uint64()>>(i%10)))
	}
	for _, at := range times {
		if got, want := at.String(), at.Time().Format("2006-01-02T15:04:05.0000000Z"); got != want {
			t.Fatalf("%d: got %s, want %s", uint64(at), got, want)
		}
	}
}
