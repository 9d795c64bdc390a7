package carve

import (
	"encoding/binary"
	"math/bits"
)

// missesMatches reports whether a chunk's body, which decodes to plain, passes
// up matches that an encoder would take: it ends them though the next byte
// matches too, or spells out the same four bytes again and again. Windows and
// ntfs-3g never do the first and hardly ever the second, whereas tables of
// numbers, which often decode by chance, are full of both.
func missesMatches(body, plain []byte) bool {
	var spelt quartets
	var literals, inARow, produced int
	for len(body) > 0 {
		flags := body[0]
		body = body[1:]
		for token := 0; token < 8 && len(body) > 0; token++ {
			if flags>>token&1 == 0 || len(body) == 1 {
				body, produced, literals, inARow = body[1:], produced+1, literals+1, inARow+1
				if inARow >= 4 && produced <= len(plain) {
					spelt.add(plain[produced-4:])
				}
				continue
			}
			match, lengthBits := int(binary.LittleEndian.Uint16(body)), 16-max(4, bits.Len(uint(produced-1)))
			longest := 1<<lengthBits - 1
			body, produced, inARow = body[2:], produced+match&longest+3, 0
			if match&longest < longest && produced < len(plain) && plain[produced] == plain[produced-1-match>>lengthBits] {
				return true
			}
		}
	}
	return spelt.repeats > 4+literals/64
}

// wouldCompress reports whether an encoder would not have left a chunk stored.
// Each repeat saves over a byte, and the flags cost one in eight.
func wouldCompress(plain []byte) bool {
	var spelt quartets
	for at := 0; at+4 <= len(plain); at++ {
		spelt.add(plain[at:])
	}
	return spelt.repeats > chunkSize/8
}

// quartets counts the groups of four bytes that came before. It may miss some.
type quartets struct {
	last    [2048]uint64 // by hash, the four bytes plus one
	repeats int
}

func (q *quartets) add(b []byte) {
	four := binary.LittleEndian.Uint32(b)
	slot := &q.last[four*0x9E3779B1>>21]
	if *slot == uint64(four)+1 {
		q.repeats++
	}
	*slot = uint64(four) + 1
}
