package sieve

import (
	"math/rand/v2"
	"testing"

	"github.com/ntfsz/ntfsz/internal/lz"
)

func TestNoFitIsMissed(t *testing.T) {
	defer func(was bool) { lz.UseAssembly = was }(lz.UseAssembly)
	random, hasAssembly := rand.New(rand.NewPCG(1, 2)), lz.UseAssembly
	pick := func() byte { return "ab\x00\xe1\xffq"[random.IntN(6)] }
	for round := range 400 {
		windows := make([]Window, []int{1, 3, 8, 20}[round%4])
		if round == 3 {
			windows = make([]Window, 2*Most)
		}
		for i := range windows {
			sets := make([]Set, 1+random.IntN(Width))
			for j := range sets {
				sets[j].Add(pick())
			}
			windows[i] = WindowOf(sets)
		}
		data := make([]byte, round)
		for i := range data {
			data[i] = pick()
		}
		s := New(windows)
		for _, lz.UseAssembly = range []bool{false, hasAssembly} {
			marks := s.Mark(Marks{Every, Every}, data)
			for at := range data {
				fits := false
				for _, w := range windows {
					all := true
					for i, b := range data[at:min(at+Width, len(data))] {
						all = all && w[i].has(b)
					}
					fits = fits || all
				}
				// Windows of single bytes lose nothing until they must share a group.
				if marked := marks.Next(at, Every) == at; marked != fits && (fits || len(windows) <= groupCount) {
					t.Fatalf("round %d, assembly %v: offset %d is marked: %v", round, lz.UseAssembly, at, marked)
				}
			}
		}
	}
}
