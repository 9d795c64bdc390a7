package bitlocker

import "encoding/binary"

// useAssembly is set where the assembly is built and the processor has AES-NI.
// It decrypts eight blocks at once, where the libraries take one at a time.
var useAssembly bool

// hasSHA is set where the processor has the SHA extensions too.
var hasSHA bool

// stretchFast hashes the record as the words of its two padded blocks.
func stretchFast(record *stretchRecord) {
	var message [32]uint32
	for i := range len(record) / 4 {
		message[i] = binary.BigEndian.Uint32(record[4*i:])
	}
	message[len(record)/4], message[31] = 1<<31, 8*uint32(len(record))
	const step = 1 << 12 // assembly cannot be preempted
	for round := uint32(0); round < stretchRounds; round += step {
		stretchAssembly(&message, round, round+step)
	}
	for i, word := range message[:8] {
		binary.BigEndian.PutUint32(record[4*i:], word)
	}
}

type roundKey [4]uint32

// schedules are the round keys that decrypt a sector, and those that encrypt its
// place into its tweak or IV.
type schedules struct {
	data, place [15]roundKey
	rounds      int
}

func newSchedules(dataKey, placeKey []byte) schedules {
	s := schedules{place: expandKey(placeKey), rounds: len(dataKey)/4 + 6}
	forward := expandKey(dataKey)
	for i := range s.rounds + 1 { // the equivalent inverse cipher of FIPS 197
		if s.data[i] = forward[s.rounds-i]; i != 0 && i != s.rounds {
			inverseMixAssembly(&s.data[i])
		}
	}
	return s
}

// expandKey is the key expansion of FIPS 197, on little-endian words.
func expandKey(key []byte) (keys [15]roundKey) {
	word := func(i int) *uint32 { return &keys[i/4][i%4] }
	size, constant := len(key)/4, uint32(1)
	for i := range size {
		*word(i) = le.Uint32(key[4*i:])
	}
	for i := size; i < 4*(size+7); i++ {
		w := *word(i - 1)
		switch {
		case i%size == 0:
			w = substituteAssembly(w>>8|w<<24) ^ constant
			constant = constant<<1 ^ constant>>7*0x11B
		case size == 8 && i%size == 4:
			w = substituteAssembly(w)
		}
		*word(i) = *word(i - size) ^ w
	}
	return keys
}

type assemblyXTS struct {
	schedules
	sectorSize int
}

func (c *assemblyXTS) decrypt(sectors []byte, at int64) {
	xtsAssembly(&c.schedules, sectors, c.sectorSize, uint64(at)/uint64(c.sectorSize))
}

type assemblyCBC struct {
	schedules
	sectorSize int
}

func (c *assemblyCBC) decrypt(sectors []byte, at int64) {
	cbcAssembly(&c.schedules, sectors, c.sectorSize, uint64(at))
}
