package dfa

import (
	"fmt"
	"maps"
	"regexp/syntax"
	"slices"
	"unicode"
)

// A runeSet is pairs of a first and a last rune.
type runeSet []rune

// runesOf returns what an instruction consumes, which may be nothing.
func runesOf(inst *syntax.Inst) runeSet {
	switch {
	case inst.Op == syntax.InstRuneAny:
		return runeSet{0, unicode.MaxRune}
	case inst.Op == syntax.InstRuneAnyNotNL:
		return runeSet{0, '\n' - 1, '\n' + 1, unicode.MaxRune}
	case len(inst.Rune) != 1:
		return inst.Rune
	}
	r := inst.Rune[0]
	set := runeSet{r, r}
	if syntax.Flags(inst.Arg)&syntax.FoldCase != 0 {
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			set = append(set, other, other)
		}
	}
	return set
}

// within yields the set's ranges, cut to those bounds.
func (s runeSet) within(low, high rune) func(func(first, last rune) bool) {
	return func(yield func(first, last rune) bool) {
		for i := 0; i < len(s); i += 2 {
			if first, last := max(s[i], low), min(s[i+1], high); first <= last && !yield(first, last) {
				return
			}
		}
	}
}

func (s runeSet) has(r rune) bool {
	for range s.within(r, r) {
		return true
	}
	return false
}

// An alphabet sorts runes into the classes that a program cannot tell apart.
type alphabet struct {
	starts  []rune  // of ranges
	classes []int32 // of each range
	latin   [256]int32
	// samples has a rune of each class. The last is -1, for the text's edge.
	samples []rune
}

func newAlphabet(prog *syntax.Prog) *alphabet {
	// ^, $ and \b tell these apart.
	sets := map[string]runeSet{"line": {'\n', '\n'}, "word": {'0', '9', 'A', 'Z', '_', '_', 'a', 'z'}}
	seen := map[*rune]bool{} // repeats share their ranges, which can be long
	for i := range prog.Inst {
		if set := runesOf(&prog.Inst[i]); len(set) > 0 && !seen[&set[0]] {
			sets[fmt.Sprint(set)], seen[&set[0]] = set, true
		}
	}
	a := &alphabet{starts: []rune{0}}
	for _, set := range sets {
		for first, last := range set.within(0, unicode.MaxRune) {
			a.starts = append(a.starts, first, last+1)
		}
	}
	slices.Sort(a.starts)
	a.starts = slices.Compact(a.starts)
	signatures := make([]string, len(a.starts))
	for number, set := range slices.Collect(maps.Values(sets)) {
		mark := fmt.Sprint(number, ",")
		for first, last := range set.within(0, unicode.MaxRune) {
			for i := a.rangeOf(first); i < len(a.starts) && a.starts[i] <= last; i++ {
				signatures[i] += mark
			}
		}
	}
	bySignature := map[string]int32{}
	for i, signature := range signatures {
		if _, known := bySignature[signature]; !known {
			bySignature[signature], a.samples = int32(len(a.samples)), append(a.samples, a.starts[i])
		}
		a.classes = append(a.classes, bySignature[signature])
	}
	a.samples = append(a.samples, -1)
	for r := range a.latin {
		a.latin[r] = a.classes[a.rangeOf(rune(r))]
	}
	return a
}

func (a *alphabet) rangeOf(r rune) int {
	i, found := slices.BinarySearch(a.starts, r)
	if !found {
		i--
	}
	return i
}

func (a *alphabet) classOf(r rune) int32 {
	if uint32(r) < 256 {
		return a.latin[r]
	}
	return a.classOfOther(r)
}

func (a *alphabet) classOfOther(r rune) int32 {
	if r < 0 {
		return a.edge()
	}
	return a.classes[a.rangeOf(r)]
}

// edge is the class of what lies before and after the text.
func (a *alphabet) edge() int32 { return int32(len(a.samples) - 1) }

// undecoded is a class that no machine ever learns, for bytes that are no rune by themselves.
func (a *alphabet) undecoded() int32 { return int32(len(a.samples)) }
