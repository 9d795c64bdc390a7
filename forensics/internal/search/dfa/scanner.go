package dfa

import "github.com/ntfsz/ntfsz/forensics/internal/search/sieve"

// leastRun is how far past a mark the DFA runs, so that where marks are dense
// it is not started anew for each.
const leastRun = 8

// A scanner is one goroutine's search of a text.
type scanner struct {
	*Regexp
	forward, backward *machine

	*form
	text  []byte
	marks sieve.Marks
	base  int // of text, among the marks
	mask  uint64
}

// A run is where the forward DFA stands.
type run struct {
	state int32
	at    int
	end   int // of the best match so far, or -1
}

// find returns the first match from an offset on. Its end is -1 if there is none.
func (s *scanner) find(from int) (start, end int) {
	for {
		mark := s.marks.Next(s.base+from, s.mask) - s.base
		if mark < 0 || mark >= len(s.text) {
			return 0, -1
		}
		from = s.earliestStart(from, mark)
		before, _ := s.before(s.text, from)
		r := run{s.forward.idle(before), from, -1}
		s.advance(&r, min(mark+leastRun, len(s.text)), dead)
		s.finish(&r, s.forward.lastIdle())
		if r.end < 0 {
			from = r.at
			continue
		}
		if start = s.startOf(from, r.end); !s.mayBeEmpty || !s.prefersEmpty(start) {
			return start, r.end
		}
		_, size := s.after(s.text, start)
		from = start + size
	}
}

// earliestStart backs up from a mark over what can come before the gate.
func (s *scanner) earliestStart(from, mark int) int {
	at := s.runeStart(s.text, mark)
	for at > from {
		r, size := s.before(s.text, at)
		if !s.leading[s.alphabet.classOf(r)] {
			break
		}
		at -= size
	}
	return at
}

// advance runs as far as stop, or until the state is no more than floor.
func (s *scanner) advance(r *run, stop int, floor int32) {
	for r.at < stop && r.state > floor {
		if !s.Wide {
			if s.advanceBytes(r, s.text[:stop], floor); r.at == stop {
				return
			}
		}
		c, size := s.after(s.text, r.at)
		s.take(r, s.alphabet.classOf(c))
		r.at += size
	}
}

// advanceBytes is the hot loop. It stops before a byte that needs decoding, a
// new state, or a state that is no more than floor.
func (s *scanner) advanceBytes(r *run, text []byte, floor int32) {
	table, classes, state, at, end := s.forward.next, &s.classes, r.state, r.at, r.end
	for ; at < len(text); at++ {
		next := table[state+classes[text[at]]]
		if next <= floor {
			if next = -next; next <= floor {
				break
			}
			end = at
		}
		state = next
	}
	*r = run{state, at, end}
}

func (s *scanner) take(r *run, class int32) {
	var matched bool
	if r.state, matched = s.forward.step(r.state, class); matched {
		r.end = r.at
	}
}

// finish runs until the state is no more than floor, over the text's end if need be.
func (s *scanner) finish(r *run, floor int32) {
	if s.advance(r, len(s.text), floor); r.state > floor {
		s.take(r, s.alphabet.edge())
	}
}

// startOf returns the least start, from that offset on, of a match with that end.
func (s *scanner) startOf(from, end int) (start int) {
	m := s.backward
	after, _ := s.after(s.text, end)
	for state, at := m.anchored[m.contextOf(after)], end; state != dead && at >= from; {
		r, size := s.before(s.text, at)
		var matched bool
		if state, matched = m.step(state, s.alphabet.classOf(r)); matched {
			start = at
		}
		at -= max(size, 1)
	}
	return start
}

// prefersEmpty reports whether the best match at an offset is the empty one.
func (s *scanner) prefersEmpty(at int) bool {
	before, _ := s.before(s.text, at)
	r := run{s.forward.anchored[s.forward.contextOf(before)], at, -1}
	s.finish(&r, dead)
	return r.end == at
}
