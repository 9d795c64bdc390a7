package search

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

func compileLiterals(q Query, encodings []Encoding) (*Matcher, error) {
	s := &speller{slices.Clone(encodings), q.IgnoreCase, map[letter][]string{}}
	if slices.ContainsFunc(encodings, Encoding.isWide) {
		// Text in one byte order also matches in the other, a byte off. Only seeing both tells which it is.
		s.encodings = append(s.encodings, UTF16LE, UTF16BE)
		slices.Sort(s.encodings)
		s.encodings = slices.Compact(s.encodings)
	}
	needlesOf := s.needles
	if q.Hex {
		needlesOf = hexNeedles
	}
	m := &Matcher{literal: true}
	var needles []*needle
	for i, keyword := range q.distinct {
		some, err := needlesOf(keyword)
		if err != nil {
			return nil, &KeywordError{i, err}
		}
		for _, n := range some {
			if n.size > MaxMatch {
				return nil, &KeywordError{i, fmt.Errorf("a keyword takes %d bytes as %s, over the limit of %d", n.size, n.encoding, MaxMatch)}
			}
			n.keyword, m.Reach = int32(i), max(m.Reach, n.size+2*contextChars)
			if !slices.Contains(m.Encodings, n.encoding) && slices.Contains(encodings, n.encoding) {
				m.Encodings = append(m.Encodings, n.encoding)
			}
		}
		needles = append(needles, some...)
	}
	slices.Sort(m.Encodings)
	m.scans = literalScans(needles)
	return m, nil
}

// literalScans takes a sieve for a few needles, and hashes for many.
func literalScans(needles []*needle) []scan {
	if len(needles) <= sieve.Most {
		return []scan{sieveScan(needles)}
	}
	// The shortest needles cost the hashes their step, or a pass for each length.
	slices.SortStableFunc(needles, func(a, b *needle) int { return a.units() - b.units() })
	for _, short := range []struct{ units, most int }{{keyUnits + 2, sieve.Most / 4}, {keyUnits + 1, sieve.Most / 4}, {keyUnits, sieve.Most}} {
		if count := slices.IndexFunc(needles, func(n *needle) bool { return n.units() >= short.units }); count == 0 {
			break
		} else if count > 0 && count <= short.most {
			return append(hashScans(needles[count:]), sieveScan(needles[:count]))
		}
	}
	return hashScans(needles)
}

// rarestWindow returns the part of n that is least often met, and its offset.
func (n *needle) rarestWindow() (rarest sieve.Window, offset int) {
	sets, at := make([]sieve.Set, n.size), 0
	for _, spellings := range n.parts {
		for _, s := range spellings {
			for i := range len(s) {
				sets[at+i].Add(s[i])
			}
		}
		at += len(spellings[0])
	}
	rarest = sieve.WindowOf(sets)
	for at := 1; at+sieve.Width <= n.size; at++ {
		if w := sieve.WindowOf(sets[at:]); w.Chance() < rarest.Chance() {
			rarest, offset = w, at
		}
	}
	return rarest, offset
}

func sieveScan(needles []*needle) scan {
	windows, offsets := make([]sieve.Window, len(needles)), make([]int, len(needles))
	for i, n := range needles {
		windows[i], offsets[i] = n.rarestWindow()
	}
	s := sieve.New(windows)
	return func(data []byte, scratch *sieve.Marks, matches []Match) []Match {
		marks := s.Mark(*scratch, data)
		*scratch = marks
		for at := marks.Next(0, sieve.Every); at >= 0; at = marks.Next(at+1, sieve.Every) {
			for groups := s.GroupsAt(data[at:]); groups != 0; groups &= groups - 1 {
				for _, i := range s.Groups[bits.TrailingZeros8(groups)] {
					if at >= offsets[i] {
						matches = needles[i].appendMatch(data, at-offsets[i], matches)
					}
				}
			}
		}
		return matches
	}
}
