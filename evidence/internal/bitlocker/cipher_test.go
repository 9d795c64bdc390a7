package bitlocker

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAssemblyAgreesWithTheLibraries(t *testing.T) {
	if !useAssembly {
		t.Skip("the assembly is not built, or the processor has no AES-NI")
	}
	defer func() { useAssembly = true }()
	source := rand.NewChaCha8([32]byte{1})
	random := rand.New(source)
	secret, salt := make([]byte, 32), make([]byte, 16)
	_, _ = source.Read(secret)
	_, _ = source.Read(salt)
	fast := stretch(secret, salt)
	if useAssembly = false; !bytes.Equal(fast, stretch(secret, salt)) {
		t.Error("the stretch differs")
	}
	for range 1000 {
		method, sector := methodElephant128+Method(random.IntN(len(methodNames))), 512<<random.IntN(4)
		at := random.Int64N(maxOffset>>random.IntN(48)) / int64(sector) * int64(sector)
		// The sectors are not aligned, and have bytes around them that must stay.
		start, size := random.IntN(32), sector*random.IntN(5)
		key, want := make([]byte, 64), make([]byte, start+size+sector)
		_, _ = source.Read(key)
		_, _ = source.Read(want)
		got := slices.Clone(want)
		useAssembly = false
		newSectorCipher(method, key, sector).decrypt(want[start:][:size], at)
		useAssembly = true
		newSectorCipher(method, key, sector).decrypt(got[start:][:size], at)
		if !bytes.Equal(got, want) {
			t.Fatalf("%s differs on %d bytes at %d, in sectors of %d", method, size, at, sector)
		}
	}
}

func BenchmarkDecrypt(b *testing.B) {
	hasAssembly, data := useAssembly, make([]byte, 256<<10)
	defer func() { useAssembly = hasAssembly }()
	for method := methodElephant128; method <= methodXTS256; method++ {
		for _, useAssembly = range slices.Compact([]bool{false, hasAssembly}) {
			b.Run(fmt.Sprintf("%s/assembly=%v", method, useAssembly), func(b *testing.B) {
				c := newSectorCipher(method, data[:64], 512)
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					c.decrypt(data, 0)
				}
			})
		}
	}
}

func BenchmarkStretch(b *testing.B) {
	for b.Loop() {
		stretch(nil, nil)
	}
}
