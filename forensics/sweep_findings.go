package forensics

import (
	"cmp"
	"fmt"
	"slices"
)

// findings gathers what a stream's pieces found, in whatever order they come.
type findings []foundRange

type foundRange struct {
	from, to int64
	Result
}

func (f *findings) add(p *piece) {
	if n := len(*f); n == 0 || (*f)[n-1].to != p.offset {
		if p.missing == nil && p.found.Damage == nil && p.found.Oddities == nil {
			return
		}
		*f = append(*f, foundRange{from: p.offset, Result: okResult("")})
	}
	last := &(*f)[len(*f)-1]
	last.addPiece(p)
	last.to = p.offset + p.size
}

// joinTo gives r what reading the stream in order would have.
func (f findings) joinTo(r *Result) {
	slices.SortFunc(f, func(a, b foundRange) int { return cmp.Compare(a.from, b.from) })
	for _, each := range f {
		r.worsen(each.Status)
		for _, d := range each.Damage {
			r.appendDamage(d)
		}
		for _, o := range each.Oddities {
			r.appendOddity(o)
		}
	}
}

func errChanged(j *sweepJob) error {
	return fmt.Errorf("the image changed while it was read: %w", j.result.Err())
}
