package search

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
)

func little(s string) string { return string(patch.Units(s)) }

func big(s string) string {
	units := patch.Units(s)
	for i := 0; i < len(units); i += 2 {
		units[i], units[i+1] = units[i+1], units[i]
	}
	return string(units)
}

func describe(matches []Match) string {
	var all []string
	for _, m := range matches {
		all = append(all, fmt.Sprintf("%s %d+%d", m.Encoding, m.Start, m.End-m.Start))
	}
	return strings.Join(all, ", ")
}

// The bytes of the code pages are from iconv.
func TestOneHitForEachOccurrence(t *testing.T) {
	const line, zeros = "Herr Müller schreibt", "\x00\x00\x00\x00"
	for _, c := range []struct{ keyword, data, want string }{
		{"Müller", line, "utf-8 5+7"},
		{"Müller", "Herr Mu\u0308ller", "utf-8 5+8"},
		{"Mu\u0308ller", line, "utf-8 5+7"},
		{"Müller", little("Mu\u0308ller"), "utf-16le 0+14"},
		{"Müller", little(line), "utf-16le 10+12"},
		{"Müller", big(line), "utf-16be 10+12"},
		{"Müller", big(line) + zeros, "utf-16be 10+12"},
		{"Müller", big("\ufeff"+line) + zeros, "utf-16be 12+12"},
		{"Müller", big("日本… Müller 日本"), "utf-16be 8+12"},
		{"Müller", "x" + little(line), "utf-16le 11+12"},
		{"Müller", "\x00" + little(line), "utf-16le 11+12"},
		{"Müller", "\xff" + big(line), "utf-16be 11+12"},
		{"Müller", "\x14\x01\x00" + little(line) + zeros, "utf-16le 13+12"},
		{"Müller", zeros + little(line) + "tail", "utf-16le 14+12"},
		{"Müller", little(line) + zeros + "\xff\xff" + big(line), "utf-16le 10+12, utf-16be 56+12"},
		{"Müller", "Herr M\xfcller, M\x81ller", "windows-1252 5+6, cp437 13+6"},
		{"aa", big("aaa"), "utf-16be 0+4, utf-16be 2+4"},
		{"é", little("thé vert"), "utf-16le 4+2"},
		{"é", "th\xe9\x00", "windows-1252 2+1"},
		{"©", "©", "utf-8 0+2"},
		{"пароль", big("мойпарольтут"), "utf-16be 6+12"},
		{"пароль", little("мойпарольтут"), "utf-16le 6+12"},
		{"пароль", "\xef\xe0\xf0\xee\xeb\xfc \xaf\xa0\xe0\xae\xab\xec", "windows-1251 0+6, cp866 7+6"},
		{"パスワード", big("前のパスワードです"), "utf-16be 4+10"},
		{"パスワード", big("\ufeff前のパスワードを入力"), "utf-16be 6+10"},
		{"パスワード", little("前のパスワードを入力"), "utf-16le 4+10"},
		{"Müller", big("\ufeff日本Müller様"), "utf-16be 6+12"},
		{"Müller", big("\ufeff日本 Müller 様"), "utf-16be 8+12"},
		{"Müller", "x" + little(line) + "tail", "utf-16le 11+12"},
		{"パスワード", "x" + little("のパスワード") + zeros, "utf-16le 3+10"},
		{"Łódź", "\xa3\xf3d\x9f", "windows-1250 0+4"},
		{"Việt", "Vi\xea\xf2t", "windows-1258 0+5"},
		{"日本", "\x93\xfa\x96\x7b \xc8\xd5\xb1\xbe \xec\xed\xdc\xe2 \xa4\xe9\xa5\xbb", "shift_jis 0+4, gbk 5+4, euc-kr 10+4, big5 15+4"},
	} {
		matches := find(t, Query{Keywords: []string{c.keyword}}, []byte(c.data))
		if got := describe(matches); got != c.want {
			t.Errorf("%s in %q: got %s, want %s", c.keyword, c.data, got, c.want)
		}
		folded := find(t, Query{Keywords: []string{strings.ToUpper(c.keyword)}, IgnoreCase: true}, []byte(c.data))
		if got := describe(folded); got != c.want {
			t.Errorf("%s in any case in %q: got %s, want %s", c.keyword, c.data, got, c.want)
		}
	}
}

func TestEncodingsNarrow(t *testing.T) {
	data := []byte(little("a пароль b") + "\xff\xff" + big("a Müller b") + "\xff\xd0\xc1\xd2\xcf\xcc\xd8 key")
	for names, want := range map[string]string{
		"utf-16le": "utf-16le 4+12", "UTF16BE": "utf-16be 26+12", "utf-16": "utf-16le 4+12, utf-16be 26+12", "koi8-r,1252": "koi8-r 43+6, windows-1252 50+3",
	} {
		matches := find(t, Query{Keywords: []string{"пароль", "Müller", "key"}, Encodings: strings.Split(names, ",")}, data)
		if got := describe(matches); got != want {
			t.Errorf("%s: got %s, want %s", names, got, want)
		}
		if context := matches[0].Context(data); !strings.Contains(context, "пароль ") && !strings.Contains(context, "a Müller b") {
			t.Errorf("%s: the context is %q", names, context)
		}
	}
}

func TestExpressionsInBothByteOrders(t *testing.T) {
	data := []byte(little("see id-42 now") + "\xff\xff" + big("see id-7 or id-77"))
	got := describe(find(t, Query{Keywords: []string{`id-\d+`}, Regexp: true, Encodings: []string{"utf-16"}}, data))
	if want := "utf-16le 8+10, utf-16be 36+8, utf-16be 52+10"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestCapitalOfAnotherLength(t *testing.T) {
	if got := describe(find(t, Query{Keywords: []string{"STRAẞE"}, IgnoreCase: true}, []byte("Straße"))); got != "utf-8 0+7" {
		t.Errorf("got %s", got)
	}
}

func FuzzFind(f *testing.F) {
	f.Add("Müller", []byte(big("Herr Müller")), uint8(1))
	f.Fuzz(func(t *testing.T, keyword string, data []byte, mode uint8) {
		q := Query{Keywords: []string{keyword[:min(len(keyword), 30)]}, IgnoreCase: mode&1 != 0, Regexp: mode&2 != 0}
		if mode&4 != 0 {
			q.Encodings = []string{"utf-16"}
		}
		if m, err := Compile(q); err == nil {
			for _, match := range m.Find(Whole(data)) {
				if match.Start >= match.End || match.Context(data) == "" {
					t.Errorf("%+v is empty", match)
				}
			}
		}
	})
}

// Wherever a stream is cut, the two parts find each occurrence once between them.
func TestSeams(t *testing.T) {
	m, err := Compile(Query{Keywords: []string{"needle"}})
	if err != nil {
		t.Fatal(err)
	}
	filler := strings.Repeat("hay ", 50)
	for name, encode := range map[string]func(string) string{"utf-16le": little, "utf-16be": big} {
		data := []byte(encode(filler + "needle " + filler))
		for cut := 300; cut < 500; cut++ {
			all := m.Find(Text{Data: data[:cut+m.Reach], To: cut})
			base := cut - m.Reach
			for _, match := range m.Find(Text{Data: data[base : len(data)-100], Offset: int64(base), From: m.Reach, To: len(data) - 200 - base}) {
				match.Start, match.End = match.Start+int32(base), match.End+int32(base)
				all = append(all, match)
			}
			if got := describe(all); got != name+" 400+12" {
				t.Fatalf("%s cut at %d: got %s", name, cut, got)
			}
		}
	}
}
