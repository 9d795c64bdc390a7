package testimage

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

// Corrupted returns one of the smaller images with its metadata changed at
// random: the boot sector, records, and the start of whatever a record maps,
// such as index blocks, chunk tables and chunk headers.
func Corrupted(tb testing.TB, seed uint64) []byte {
	tb.Helper()
	m := Editable(tb, []string{"sample", "names", "deleted", "crafted", "features"}[seed%5])
	structures := [][]byte{m.Bytes[:0x50]}
	for number := 0; m.RecordOffset(number) >= 0 && number < 130; number++ {
		raw := m.Bytes[m.RecordOffset(number):]
		if string(raw[:4]) != "FILE" || number >= 12 && number < 64 {
			continue
		}
		record := m.Record(number)
		structures = append(structures, raw[:0x30])
		for _, a := range record.Attributes() {
			structures = append(structures, raw[cap(record)-cap(a):][:len(a)])
			if a[8] != 0 && len(a.Runs()) > 0 && a.Runs()[0].Cluster != patch.Hole {
				structures = append(structures, m.Bytes[m.Offset(a.Runs(), 0):][:256])
			}
		}
	}
	random := rand.New(rand.NewPCG(seed, 0))
	for range 1 + random.IntN(40) {
		s := structures[random.IntN(len(structures))]
		values := []uint64{0, 1, 5, 1<<64 - 1, 1<<63 - 1, 1 << random.IntN(64), 64 + random.Uint64N(16), random.Uint64()}
		width := 1 << random.IntN(4)
		copy(s[random.IntN(len(s))&^(width-1):], binary.LittleEndian.AppendUint64(nil, values[random.IntN(len(values))])[:width])
	}
	return m.Bytes
}
