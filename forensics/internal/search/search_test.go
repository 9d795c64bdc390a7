package search

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

func find(t *testing.T, q Query, data []byte) []Match {
	t.Helper()
	m, err := Compile(q)
	if err != nil {
		t.Fatal(err)
	}
	return m.Find(Whole(data))
}

// The oracle compares at every offset. Few keywords take the sieve's way, and many the hashes'.
func TestLiteralsAgainstBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	letters := []rune("abcdefABCDEFæÆяЯ😀")
	shortest := 1
	word := func() string {
		w := make([]rune, shortest+random.IntN(6))
		for i := range w {
			w[i] = letters[random.IntN(len(letters))]
		}
		return string(w)
	}
	for round := range 60 {
		shortest = 1 + round%7
		q := Query{IgnoreCase: round%2 == 0, Encodings: []string{[]string{"utf-8", "utf-16le"}[round/2%2]}}
		for range 1 + round%3*round {
			if w := word(); !slices.Contains(q.Keywords, w) {
				q.Keywords = append(q.Keywords, w)
			}
		}
		// lower is data in lower case, at the same offsets.
		var data, lower []byte
		for range 150 {
			w := []string{word(), q.Keywords[random.IntN(len(q.Keywords))], strings.ToUpper(q.Keywords[0])}[random.IntN(3)]
			encode := []func(string) []byte{func(s string) []byte { return []byte(s) }, patch.Units}[random.IntN(2)]
			data, lower = append(append(data, "\xff\xff"...), encode(w)...), append(append(lower, "\xff\xff"...), encode(strings.ToLower(w))...)
		}
		var want []Match
		for at := range data {
			for _, encoding := range []Encoding{Encoding(round / 2 % 2)} {
				for i, keyword := range q.Keywords {
					in := data
					if q.IgnoreCase {
						in, keyword = lower, strings.ToLower(keyword)
					}
					if needle := [][]byte{[]byte(keyword), patch.Units(keyword)}[encoding]; bytes.HasPrefix(in[at:], needle) {
						want = append(want, Match{int32(at), int32(at + len(needle)), int32(i), encoding})
					}
				}
			}
		}
		if got := find(t, q, data); !slices.Equal(got, want) || len(want) == 0 {
			t.Fatalf("%+v: %d matches, want %d", q, len(got), len(want))
		}
	}
}

func TestRegexpsAndHex(t *testing.T) {
	data := slices.Concat([]byte("id-42\n\x00"), patch.Units("😀 ID-777"), []byte{0xDE, 0xAD})
	for _, c := range []struct {
		Query
		want []Match
	}{
		{Query{Keywords: []string{`id-\d+`}, Regexp: true}, []Match{{0, 5, 0, UTF8}}},
		{Query{Keywords: []string{`x*`, `id-\d+`}, Regexp: true, IgnoreCase: true}, []Match{{0, 5, 1, UTF8}, {13, 25, 1, UTF16LE}}},
		{Query{Keywords: []string{`\p{Cyrillic}\x{ad}`}, Regexp: true, Encodings: []string{"cp1251"}}, []Match{{25, 27, 0, firstPage + 1}}},
		{Query{Keywords: []string{`42$`}, Regexp: true}, []Match{{3, 5, 0, UTF8}}},
		{Query{Keywords: []string{"0x00 de AD"}, Hex: true}, []Match{{24, 27, 0, Bytes}}},
	} {
		if got := find(t, c.Query, data); !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v, want %v", c.Query, got, c.want)
		}
	}
	if got := (Match{13, 25, 0, UTF16LE}).Context(data[:25]); !strings.HasSuffix(got, "😀 ID-777") {
		t.Errorf("context %q", got)
	}
}

func TestBadQueries(t *testing.T) {
	for _, q := range []Query{
		{}, {Keywords: []string{""}}, {Keywords: []string{"("}, Regexp: true}, {Keywords: []string{"abc"}, Hex: true},
		{Keywords: []string{"ab"}, Hex: true, IgnoreCase: true}, {Keywords: []string{"\xff"}},
		{Keywords: []string{"a"}, Encodings: []string{"klingon"}}, {Keywords: []string{"я"}, Encodings: []string{"1252"}},
		{Keywords: []string{"a"}, Encodings: []string{"gbk"}, Regexp: true}, {Keywords: []string{strings.Repeat("a", MaxMatch)}},
	} {
		if _, err := Compile(q); err == nil {
			t.Errorf("%+v compiled", q)
		}
	}
}
