package dfa

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
)

// A state is the offset of its row in machine.next, or one of these.
const (
	unknown int32 = iota
	dead
)

// What ^, $ and \b need to know of the rune before.
const (
	afterOther byte = iota
	afterWord
	afterLine
	afterEdge
	contexts
	// seeking is set beside a context while a match may still start.
	seeking = contexts
)

var contextSamples = [contexts]rune{' ', 'a', '\n', -1}

// A machine builds the states of a program's DFA as a text calls for them.
type machine struct {
	prog     *syntax.Prog
	alphabet *alphabet
	// longest keeps the threads that a match outranks.
	longest bool
	// blind means that the program has no use for a context.
	blind  bool
	memory int

	stride int32
	// next[state+class] is the state that follows, negated if a match ends before that rune.
	next []int32
	// A key is a context, and then the instructions of the threads, best first.
	keys     []string
	states   map[string]int32
	anchored [contexts]int32
	used     int

	visited []uint64
	visit   uint64
	stack   []uint32
	key     []byte
}

func newMachine(prog *syntax.Prog, a *alphabet, longest bool, memory int) *machine {
	m := &machine{
		prog: prog, alphabet: a, longest: longest, memory: memory, stride: a.undecoded() + 1,
		blind:  !slices.ContainsFunc(prog.Inst, func(i syntax.Inst) bool { return i.Op == syntax.InstEmptyWidth }),
		states: map[string]int32{}, visited: make([]uint64, len(prog.Inst)),
	}
	m.forget()
	return m
}

// forget drops all but the states in which a run starts, which keep their numbers.
func (m *machine) forget() {
	clear(m.states)
	m.next, m.keys, m.used = append(m.next[:0], make([]int32, m.stride)...), append(m.keys[:0], ""), 0
	for context := range contexts {
		m.stateOf([]byte{context | seeking})
	}
	for context := range contexts {
		m.anchored[context] = m.stateOf(binary.LittleEndian.AppendUint32([]byte{context}, uint32(m.prog.Start)))
	}
}

func (m *machine) stateOf(key []byte) int32 {
	state, known := m.states[string(key)]
	if !known {
		const overhead = 64 // of the map and the list
		kept := string(key)
		state = int32(len(m.next))
		m.states[kept], m.keys, m.next = state, append(m.keys, kept), append(m.next, make([]int32, m.stride)...)
		m.used += len(key) + 4*int(m.stride) + overhead
	}
	return state
}

func (m *machine) contextOf(r rune) byte {
	switch {
	case m.blind:
		return afterOther
	case r < 0:
		return afterEdge
	case r == '\n':
		return afterLine
	case syntax.IsWordChar(r):
		return afterWord
	}
	return afterOther
}

// idle returns the state after r in which no match is under way. These come before all others.
func (m *machine) idle(r rune) int32 { return m.stride * int32(1+m.contextOf(r)) }

func (m *machine) lastIdle() int32 { return m.stride * int32(contexts) }

// step returns the state after a rune of that class, and whether a match ends before the rune.
func (m *machine) step(state, class int32) (next int32, matched bool) {
	if next = m.next[state+class]; next == unknown {
		next = m.learn(state, class)
	}
	return max(next, -next), next < 0
}

func (m *machine) learn(state, class int32) int32 {
	from, r := m.keys[state/m.stride], m.alphabet.samples[class]
	if m.used > m.memory {
		m.forget()
		state = m.stateOf([]byte(from))
	}
	holds := syntax.EmptyOpContext(contextSamples[from[0]&^seeking], r)
	m.visit++
	m.key = append(m.key[:0], m.contextOf(r))
	matched := false
	for threads := from[1:]; threads != "" && (m.longest || !matched); threads = threads[4:] {
		matched = m.follow(binary.LittleEndian.Uint32([]byte(threads[:4])), holds, r) || matched
	}
	if from[0]&seeking != 0 && !matched {
		m.follow(uint32(m.prog.Start), holds, r) // a match that ends here is empty
		m.key[0] |= seeking
	}
	next := dead
	if len(m.key) > 1 || m.key[0]&seeking != 0 {
		next = m.stateOf(m.key)
	}
	if matched {
		next = -next
	}
	m.next[state+class] = next
	return next
}

// follow adds to m.key where one thread can be after r, best first, and reports
// whether it can match before r.
func (m *machine) follow(pc uint32, holds syntax.EmptyOp, r rune) (matched bool) {
	for m.stack = append(m.stack[:0], pc); len(m.stack) > 0; {
		pc, m.stack = m.stack[len(m.stack)-1], m.stack[:len(m.stack)-1]
		if m.visited[pc] == m.visit {
			continue
		}
		m.visited[pc] = m.visit
		switch inst := &m.prog.Inst[pc]; inst.Op {
		case syntax.InstFail:
		case syntax.InstMatch:
			if matched = true; !m.longest {
				return true
			}
		case syntax.InstAlt, syntax.InstAltMatch:
			m.stack = append(m.stack, inst.Arg, inst.Out)
		case syntax.InstNop, syntax.InstCapture:
			m.stack = append(m.stack, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^holds == 0 {
				m.stack = append(m.stack, inst.Out)
			}
		default:
			if r >= 0 && inst.MatchRune(r) {
				m.key = binary.LittleEndian.AppendUint32(m.key, inst.Out)
			}
		}
	}
	return matched
}
