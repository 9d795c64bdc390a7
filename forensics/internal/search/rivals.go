package search

// One occurrence of a keyword can match in several encodings. UTF-16 of one byte
// order is the other's too, a byte off, wherever neighbours share their high
// byte. A short keyword's bytes in one encoding can lie within those in another.

import (
	"cmp"
	"slices"
)

// settle leaves one match for each occurrence in t's range.
func (m *Matcher) settle(t *Text, matches []Match) []Match {
	slices.SortFunc(matches, func(a, b Match) int {
		return cmp.Or(cmp.Compare(a.Keyword, b.Keyword), cmp.Compare(a.Start, b.Start), cmp.Compare(b.End, a.End), cmp.Compare(a.Encoding, b.Encoding))
	})
	j := judge{Text: t, sought: m.Encodings}
	kept := matches[:0]
	for i := 0; i < len(matches); {
		first := matches[i]
		best, last := first, first
		for i++; i < len(matches) && areRivals(first, matches[i]); i++ {
			best, last = j.likelier(best, matches[i]), matches[i]
		}
		// The range that owns an occurrence must not depend on the verdict, for two ranges may judge differently.
		if t.holds(last.Start) && slices.Contains(m.Encodings, best.Encoding) {
			kept = append(kept, best)
		}
	}
	return kept
}

// areRivals takes matches in the order of settle.
func areRivals(a, b Match) bool {
	return a.Keyword == b.Keyword && (b.End <= a.End || a.Encoding == UTF16BE && b.Encoding == UTF16LE && b.Start == a.Start+1)
}

// A judge decides between rivals by the text around them.
type judge struct {
	*Text
	sought []Encoding
	// The last verdict on byte order holds for the whole of the run that it was made on.
	judged  run
	verdict Encoding
}

// kanaHigh is the high byte of hiragana and katakana.
const kanaHigh = 0x30

// A run is a range of units that look like text.
type run struct{ start, end int }

func (j *judge) likelier(a, b Match) Match {
	switch {
	case !a.Encoding.isWide():
		return a // the longer
	case !b.Encoding.isWide():
		// One character and a zero are UTF-16 only among more of it.
		if r := j.runAround(a); b.End-b.Start > 1 || r.end-r.start > 2 {
			return a
		}
	case a.Encoding == b.Encoding || a.Encoding == UTF16LE || j.byteOrder(a, b) == UTF16BE:
		return a
	}
	return b
}

// isMisread reports whether an expression matched in text of the other byte
// order. Where only little-endian is sought, that is better than no match.
func (j *judge) isMisread(m Match) bool {
	if !m.Encoding.isWide() || !slices.Contains(j.sought, UTF16BE) {
		return false
	}
	at := m.Start
	if m.Encoding == UTF16LE {
		at--
	}
	return at >= 0 && int(at)+2 < len(j.Data) && j.Data[at] == j.Data[at+2] &&
		j.byteOrder(Match{Start: at, End: at + 2, Encoding: UTF16BE}, Match{Start: at + 1, End: at + 3, Encoding: UTF16LE}) != m.Encoding
}

func (j *judge) byteOrder(big, little Match) Encoding {
	if at := int(big.Start); j.judged.start <= at && at < j.judged.end && (at-j.judged.start)%2 == 0 {
		return j.verdict
	}
	b, l := j.runAround(big), j.runAround(little)
	j.judged = run{max(b.start, l.start-1), min(b.end, l.end-1)}
	// The true reading has a unit more at one end or both, where the ends can be seen.
	seesStart, seesEnd := j.Offset == 0 || j.judged.start > 1, j.Last || j.judged.end < len(j.Data)-2
	lead, isAligned := 0, (j.Offset+int64(big.Start))%2 == 0
	if seesStart {
		lead += l.start - 1 - b.start
	}
	if seesEnd {
		lead += b.end - (l.end - 1)
	}
	if padded := b.start > 0 && j.Data[b.start-1] == 0; padded && lead == 2 && !isAligned && (!j.Last || b.end < len(j.Data)) {
		lead = 0 // any byte after little-endian text makes that unit
	}
	var isBig bool
	switch {
	case lead != 0:
		isBig = lead > 0
	case !seesStart || !seesEnd || !slices.Contains(j.sought, UTF16LE):
		isBig = isAligned
	// Kanji around a run leave it as long in both readings. A zero at its end is rather a little-endian string's.
	case j.Data[big.Start] == kanaHigh && j.Data[b.end-1] != 0, j.Offset == 0 && j.Data[0] == 0xFE && j.Data[1] == 0xFF && l.start < b.start:
		isBig = isAligned
	default: // Between zeros the two are the same bytes, and Windows is little-endian.
		isBig = j.Offset == 0 && b.start == 0 && (!j.Last || l.end < len(j.Data)) && slices.Contains(j.sought, UTF16BE)
	}
	if j.verdict = UTF16LE; isBig {
		j.verdict = UTF16BE
	}
	return j.verdict
}

func (j *judge) runAround(m Match) run {
	high := 1
	if m.Encoding == UTF16BE {
		high = 0
	}
	script := j.Data[int(m.Start)+high]
	isText := func(at int) bool {
		switch h, l := j.Data[at+high], j.Data[at+1-high]; h {
		case 0:
			return l != 0 && l != 0xFF
		case 0x20: // dashes, quotation marks and the euro
			return l >= 0x10 && l <= 0x26 || l == 0xAC
		case 0xFE: // the byte order mark
			return l == 0xFF
		default: // the alphabets from Latin to Arabic
			return h == script || h <= 6 && l != 0
		}
	}
	r := run{int(m.Start), int(m.End)}
	for r.start >= 2 && isText(r.start-2) {
		r.start -= 2
	}
	for r.end+2 <= len(j.Data) && isText(r.end) {
		r.end += 2
	}
	return r
}
