package dfa

import (
	"math"
	"regexp/syntax"
	"slices"

	"github.com/ntfsz/ntfsz/forensics/internal/search/sieve"
)

const (
	mostGatesTried = 128
	mostWindows    = 1024
)

// A gate is an instruction that every match passes.
type gate struct {
	// windows cover the text that can follow a match's first coming there.
	windows []sieve.Window
	chance  float64
	// leading says which classes can come earlier in a match.
	leading []bool
}

// A graph is a program with ^, $ and \b taken to hold everywhere.
type graph struct {
	*syntax.Prog
	encoding  *Encoding
	spellings map[uint32][]spelling
	fronts    map[uint32][]uint32
}

func consumes(inst *syntax.Inst) bool { return inst.Op >= syntax.InstRune }

// reach returns the instructions that can be come to from start, nearest first,
// going on only from those that pass, and from where each was come to.
func (g *graph) reach(start uint32, pass func(pc uint32) bool) (found []uint32, from map[uint32]uint32) {
	found, from = []uint32{start}, map[uint32]uint32{start: start}
	for i := 0; i < len(found); i++ {
		inst := &g.Inst[found[i]]
		if inst.Op == syntax.InstMatch || inst.Op == syntax.InstFail || !pass(found[i]) {
			continue
		}
		ways := []uint32{inst.Out}
		if inst.Op == syntax.InstAlt || inst.Op == syntax.InstAltMatch {
			ways = append(ways, inst.Arg)
		}
		for _, pc := range ways {
			if _, seen := from[pc]; !seen {
				found, from[pc] = append(found, pc), found[i]
			}
		}
	}
	return found, from
}

func (g *graph) isMatch(pc uint32) bool { return g.Inst[pc].Op == syntax.InstMatch }

// front returns the instructions that consume a rune or match, and that pc leads to with no rune consumed.
func (g *graph) front(pc uint32) []uint32 {
	if _, known := g.fronts[pc]; !known {
		found, _ := g.reach(pc, func(pc uint32) bool { return !consumes(&g.Inst[pc]) })
		g.fronts[pc] = slices.DeleteFunc(found, func(pc uint32) bool { return !consumes(&g.Inst[pc]) && !g.isMatch(pc) })
	}
	return g.fronts[pc]
}

// rarestGate returns the gate whose windows are least often met.
func (g *graph) rarestGate(a *alphabet) gate {
	start := uint32(g.Start)
	found, from := g.reach(start, func(uint32) bool { return true })
	end := slices.IndexFunc(found, g.isMatch)
	if end < 0 {
		return gate{leading: make([]bool, len(a.samples))}
	}
	// Every gate lies on any one way to the end.
	way := []uint32{found[end]}
	for way[len(way)-1] != start {
		way = append(way, from[way[len(way)-1]])
	}
	slices.Reverse(way)
	best, before := gate{chance: math.Inf(1)}, []uint32(nil)
	for _, pc := range way[:min(len(way), mostGatesTried)] {
		earlier, _ := g.reach(start, func(other uint32) bool { return other != pc })
		if pc != found[end] && slices.Contains(earlier, found[end]) {
			continue
		}
		if next := g.gateAt(pc); next.chance < best.chance {
			best, before = next, slices.DeleteFunc(earlier, func(other uint32) bool { return other == pc })
		}
	}
	for _, r := range a.samples {
		best.leading = append(best.leading, r >= 0 && slices.ContainsFunc(before, func(pc uint32) bool {
			return consumes(&g.Inst[pc]) && g.Inst[pc].MatchRune(r)
		}))
	}
	return best
}

// gateAt takes the widest windows of which there are not too many.
func (g *graph) gateAt(pc uint32) (at gate) {
	for width := sieve.Width; ; width-- {
		if at.windows = at.windows[:0]; g.addWindows(&at.windows, pc, make([]sieve.Set, 0, 2*sieve.Width), width) {
			break
		}
	}
	for i := range at.windows {
		at.chance += at.windows[i].Chance()
	}
	return at
}

func (g *graph) addWindows(windows *[]sieve.Window, pc uint32, sets []sieve.Set, width int) bool {
	add := func(sets []sieve.Set) bool {
		*windows = append(*windows, sieve.WindowOf(sets))
		return len(*windows) <= mostWindows
	}
	// Empty matches are not wanted, so from the start a rune must follow.
	needsRune := len(sets) == 0 && pc == uint32(g.Start)
	if len(sets) >= width || !needsRune && slices.ContainsFunc(g.front(pc), g.isMatch) {
		return add(sets)
	}
	for _, next := range g.front(pc) {
		if _, known := g.spellings[next]; !known {
			g.spellings[next] = g.encoding.spell(runesOf(&g.Inst[next]))
		}
		for _, s := range g.spellings[next] {
			longer := append(sets, s.sets...) //nolint:gocritic // The room past sets is this call's to use.
			if s.open && !add(longer) || !s.open && !g.addWindows(windows, g.Inst[next].Out, longer, width) {
				return false
			}
		}
	}
	return true
}
