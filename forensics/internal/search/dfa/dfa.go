// Package dfa finds what package regexp would, far faster, and in UTF-16 and
// code pages without translating them.
//
// Every match passes through certain instructions of the expression's program.
// The one after which the rarest bytes follow is its gate, and a sieve marks
// where those bytes stand. From a mark, a search backs up over whatever can come
// before the gate. A DFA runs on from there until a match ends or none is under
// way, and the DFA of the reversed expression finds where the match began. The
// states of both are built on demand, and dropped when they outgrow their memory.
package dfa

import (
	"regexp/syntax"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

// A Regexp is an expression compiled for some encodings. It is safe for concurrent use.
type Regexp struct {
	alphabet *alphabet
	forms    []*form
	// mayBeEmpty means that an empty match can outrank others.
	mayBeEmpty bool
	scanners   sync.Pool
}

// A form is what is needed for one encoding.
type form struct {
	Encoding
	sieve   *sieve.Sieve
	leading []bool
	classes [256]int32 // of single bytes
}

// Compile prepares a parsed expression. Each of the two DFAs of a search keeps
// to about so many bytes of memory.
func Compile(parsed *syntax.Regexp, encodings []Encoding, memory int) (*Regexp, error) {
	forward, err := syntax.Compile(parsed.Simplify())
	if err != nil {
		return nil, err
	}
	backward, err := syntax.Compile(reversed(parsed).Simplify())
	if err != nil {
		return nil, err
	}
	a := newAlphabet(forward)
	re := &Regexp{alphabet: a}
	re.scanners.New = func() any {
		return &scanner{Regexp: re, forward: newMachine(forward, a, false, memory), backward: newMachine(backward, a, true, memory)}
	}
	for _, e := range encodings {
		g := &graph{forward, &e, map[uint32][]spelling{}, map[uint32][]uint32{}}
		gate := g.rarestGate(a)
		f := &form{Encoding: e, sieve: sieve.New(gate.windows), leading: gate.leading}
		for b := range f.classes {
			switch {
			case e.Page != nil:
				f.classes[b] = a.classOf(e.Page[b])
			case b < utf8.RuneSelf:
				f.classes[b] = a.classOf(rune(b))
			default:
				f.classes[b] = a.undecoded()
			}
		}
		re.forms, re.mayBeEmpty = append(re.forms, f), slices.ContainsFunc(g.front(uint32(forward.Start)), g.isMatch)
	}
	return re, nil
}

var mirrored = map[syntax.Op]syntax.Op{
	syntax.OpBeginLine: syntax.OpEndLine, syntax.OpEndLine: syntax.OpBeginLine,
	syntax.OpBeginText: syntax.OpEndText, syntax.OpEndText: syntax.OpBeginText,
}

func reversed(re *syntax.Regexp) *syntax.Regexp {
	mirror := *re
	mirror.Sub = nil
	for _, sub := range re.Sub {
		mirror.Sub = append(mirror.Sub, reversed(sub))
	}
	switch op, isEdge := mirrored[re.Op]; {
	case isEdge:
		mirror.Op = op
	case re.Op == syntax.OpConcat:
		slices.Reverse(mirror.Sub)
	case re.Op == syntax.OpLiteral:
		mirror.Rune = slices.Clone(re.Rune)
		slices.Reverse(mirror.Rune)
	}
	return &mirror
}

// FindAll calls found for each match that regexp's FindAllIndex would give and
// that is not empty, with the index of its encoding. It reuses the room of marks.
func (re *Regexp) FindAll(data []byte, marks *sieve.Marks, found func(encoding, start, end int)) {
	s := re.scanners.Get().(*scanner)
	defer re.scanners.Put(s)
	for i, f := range re.forms {
		*marks = f.sieve.Mark(*marks, data)
		s.form, s.marks = f, *marks
		masks := []uint64{sieve.Every}
		if f.Wide {
			masks = []uint64{sieve.Even, sieve.Odd}
		}
		for base, mask := range masks[:min(len(masks), len(data))] {
			s.text, s.base, s.mask = data[base:], base, mask
			s.text = s.text[:len(s.text)-len(s.text)%len(masks)]
			for start, end := s.find(0); end >= 0; start, end = s.find(end) {
				found(i, base+start, base+end)
			}
		}
	}
	s.text, s.marks = nil, nil
}
