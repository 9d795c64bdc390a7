package dfa

import (
	"math/rand/v2"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"golang.org/x/text/encoding/charmap"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

var cyrillic = func() (page [256]rune) {
	for b := range page {
		page[b] = charmap.Windows1251.DecodeByte(byte(b))
	}
	return page
}()

var encodings = []Encoding{{}, {Wide: true}, {Wide: true, BigEndian: true}, {Page: &cyrillic}}

// judge is package regexp, over each reading of data translated to UTF-8.
func judge(re *regexp.Regexp, data []byte) (want [][3]int) {
	add := func(encoding int, text string, place func(int) int) {
		for _, m := range re.FindAllStringIndex(text, -1) {
			if m[0] < m[1] {
				want = append(want, [3]int{encoding, place(m[0]), place(m[1])})
			}
		}
	}
	add(0, string(data), func(at int) int { return at })
	for high := range 2 {
		for base := range 2 {
			var units []uint16
			for i := base; i+1 < len(data); i += 2 {
				units = append(units, uint16(data[i+high])|uint16(data[i+1-high])<<8)
			}
			text := string(utf16.Decode(units))
			add(1+high, text, func(at int) int { return base + 2*len(utf16.Encode([]rune(text[:at]))) })
		}
	}
	text, _ := charmap.Windows1251.NewDecoder().String(string(data))
	add(3, text, func(at int) int { return len([]rune(text[:at])) })
	return want
}

func compare(t *testing.T, expression string, memory int, texts ...[]byte) (matches int) {
	t.Helper()
	parsed, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return 0
	}
	re, err := Compile(parsed, encodings, memory)
	if err != nil {
		t.Fatal(err)
	}
	for _, data := range texts {
		var got [][3]int
		re.FindAll(data, new(sieve.Marks), func(encoding, start, end int) { got = append(got, [3]int{encoding, start, end}) })
		if want := judge(regexp.MustCompile(expression), data); !slices.Equal(got, want) {
			t.Fatalf("%#q in %q:\n got %v\nwant %v", expression, data, got, want)
		}
		matches += len(got)
	}
	return matches
}

func randomExpression(random *rand.Rand, depth int) string {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	if depth == 0 {
		return pick("a", "b", "ab", "k", "@", "é", "я", "😀", `\.`, ".", "(?s:.)", `\d`, `\w`, `\s`, `\S`, "[ab]", "[^a]", "[а-я]", `\pL`,
			`\x{fffd}`, `\x00`, `\n`, "^", "$", `\b`, `\B`, `\A`, `\z`, "", `[^\x00-\x{10ffff}]`)
	}
	first, second := randomExpression(random, depth-1), randomExpression(random, random.IntN(depth))
	switch random.IntN(5) {
	case 0:
		return "(?:" + first + "|" + second + ")"
	case 1:
		return "(" + first + ")" + pick("*", "+", "?", "*?", "+?", "??", "{2}", "{1,3}", "{0,2}?", "{2,}")
	case 2:
		return second + first
	}
	return first + second
}

func randomText(random *rand.Rand) (data []byte) {
	words := []string{"a", "b", "ab", "aab", "A", "k", "\u212a", "@", "é", "É", "я", "Я", "😀", ".", "1", "42", " ", "\n", "\x00", "\ufffd", "----------"}
	for range random.IntN(8) {
		var text string
		for range random.IntN(20) {
			text += words[random.IntN(len(words))]
		}
		if form := random.IntN(4); form < 2 {
			for _, unit := range utf16.Encode([]rune(text)) {
				data = append(data, byte(unit>>(8*form)), byte(unit>>(8-8*form)))
			}
		} else {
			data = append(data, text...)
		}
		data = append(data, []string{"", "\xff", "\xe2\x82", "\x80", "\x3d\xd8", "\x00\xde", "\xf0\x9f\x98"}[random.IntN(7)]...)
	}
	return data
}

func TestAgainstPackageRegexp(t *testing.T) {
	random, matches := rand.New(rand.NewPCG(14, 2)), 0
	for round := range 1500 {
		expression := []string{"", "(?m)", "(?mi)"}[round%3] + randomExpression(random, 1+round%5)
		// With no memory, the states are dropped at every step.
		matches += compare(t, expression, round%2<<20, randomText(random), randomText(random), randomText(random))
	}
	if matches < 10_000 {
		t.Errorf("only %d matches were compared", matches)
	}
}

func TestWhatExaminersSeek(t *testing.T) {
	text := []byte("to ann.lee@example.org, x@y.net from 10.0.0.1234.5.6.7.8 by https://a.b/c?d 4111-1111-1111-1111 PaſsWord = 1\nw777 ")
	var words []string
	for i := range 2 * mostWindows {
		words = append(words, string(rune('a'+i%26))+string(rune(0x400+i))+"x")
	}
	for _, expression := range []string{
		`[a-z0-9._]+@[a-z0-9]+\.(com|org)`, `[0-9]{1,3}(\.[0-9]{1,3}){3}`, `https?://\S+`, `\b(\d{4}[- ]?){3}\d{4}\b`,
		`(?i)password\s*=.*`, `\b|[a-z]*e`, strings.Join(words, "|") + "|w777",
	} {
		if compare(t, expression, 1<<20, text) == 0 {
			t.Errorf("%.40s matched nothing", expression)
		}
	}
}

func TestMemoryIsBounded(t *testing.T) {
	const memory = 64 << 10
	random, text := rand.New(rand.NewPCG(1, 1)), make([]byte, 50_000)
	for i := range text {
		text[i] = "ab"[random.IntN(2)]
	}
	parsed, _ := syntax.Parse("[ab]*a[ab]{20}[ac]{40}", syntax.Perl) // millions of states
	re, err := Compile(parsed, encodings[:1], memory)
	if err != nil {
		t.Fatal(err)
	}
	s := re.scanners.New().(*scanner)
	s.form, s.text, s.marks, s.mask = re.forms[0], text, re.forms[0].sieve.Mark(nil, text), sieve.Every
	if _, end := s.find(0); end >= 0 || 4*len(s.forward.next) > memory || len(s.forward.keys) < 20 {
		t.Errorf("a match ends at %d; %d states", end, len(s.forward.keys))
	}
}

func FuzzFindAll(f *testing.F) {
	f.Add(`(?i)\bk+?|é$`, []byte("K\x00k\x00 é"))
	f.Fuzz(func(t *testing.T, expression string, data []byte) {
		if len(expression) < 40 && len(data) < 500 {
			compare(t, expression, 4096, data)
		}
	})
}
