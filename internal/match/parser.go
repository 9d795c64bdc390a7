package match

import (
	"math"
	"slices"
)

// Rules say which matches a format can hold, and what they cost.
type Rules struct {
	MaxOffset   int
	MinLength   int
	MaxLength   func(pos int) int
	LiteralBits int
	MatchBits   func(offset, length int) int
}

// A Token is a match, or one literal byte if its Offset is zero.
type Token struct{ Offset, Length int32 }

var literal = Token{Length: 1}

// longEnough is a length that is taken without looking for a better one, which
// keeps the time linear on repetitive input.
const longEnough = 256

// A Parser cuts input into tokens. Its zero value works at the default level.
type Parser struct {
	Level Level

	rules  *Rules
	finder Finder
	found  []Token
	tokens []Token
	steps  []step
}

// Parse returns tokens for data[start:], whose matches may reach into
// data[:start]. They are valid until the next call.
func (p *Parser) Parse(rules *Rules, data []byte, start int) []Token {
	p.rules, p.tokens = rules, p.tokens[:0]
	p.finder.Reset(data, rules.MinLength)
	if p.Level > Default {
		p.parseCheapest(start, len(data))
	} else {
		p.parseLazy(start, len(data))
	}
	p.finder.data = nil
	return p.tokens
}

// matches returns the nearest match at pos of each length that beats the nearer ones, shortest first.
func (p *Parser) matches(pos int) []Token {
	data, found := p.finder.data, p.found[:0]
	want := data[pos:min(pos+p.rules.MaxLength(pos), len(data))]
	best, oldest := p.rules.MinLength-1, max(pos-p.rules.MaxOffset, 0)
	from, prev := p.finder.Before(pos), p.finder.prev
	for tries := p.Level.Depth(); tries > 0 && from >= oldest && best < len(want); tries-- {
		if data[from+best] == want[best] {
			if n := Common(data[from:], want); n > best {
				best, found = n, append(found, Token{int32(pos - from), int32(n)})
			}
		}
		from = int(prev[from])
	}
	p.found = found
	return found
}

// mostSaving returns the token at pos that saves the most bits over literals.
func (p *Parser) mostSaving(pos int) (best Token, saved int) {
	best = literal
	for _, m := range p.matches(pos) {
		if n := int(m.Length)*p.rules.LiteralBits - p.rules.MatchBits(int(m.Offset), int(m.Length)); n > saved {
			best, saved = m, n
		}
	}
	return best, saved
}

func (p *Parser) parseLazy(pos, end int) {
	for pos < end {
		token, saved := p.mostSaving(pos)
		for p.Level == Default && token != literal && token.Length < longEnough {
			next, nextSaved := p.mostSaving(pos + 1)
			if nextSaved <= saved+p.rules.LiteralBits/2 {
				break
			}
			p.tokens = append(p.tokens, literal)
			token, saved, pos = next, nextSaved, pos+1
		}
		p.tokens = append(p.tokens, token)
		pos += int(token.Length)
	}
}

// A step is the cheapest known way to arrive at a position.
type step struct {
	bits int32
	last Token
}

func (p *Parser) parseCheapest(start, end int) {
	p.steps = resize(p.steps, end-start+1)
	steps := p.steps
	for i := range steps {
		steps[i].bits = math.MaxInt32
	}
	steps[0].bits = 0
	try := func(i int, token Token, bits int) {
		if to, total := &steps[i+int(token.Length)], steps[i].bits+int32(bits); total < to.bits {
			*to = step{total, token}
		}
	}
	for i := 0; start+i < end; {
		try(i, literal, p.rules.LiteralBits)
		length := int32(p.rules.MinLength)
		for _, m := range p.matches(start + i) {
			for ; length <= m.Length; length++ {
				try(i, Token{m.Offset, length}, p.rules.MatchBits(int(m.Offset), int(length)))
			}
		}
		if longest := int(length) - 1; longest >= longEnough {
			i += longest
		} else {
			i++
		}
	}
	for i := end - start; i > 0; i -= int(steps[i].last.Length) {
		p.tokens = append(p.tokens, steps[i].last)
	}
	slices.Reverse(p.tokens)
}
