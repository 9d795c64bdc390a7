package forensics

import (
	"slices"
	"sync"

	"github.com/ntfsz/ntfsz/ntfs"
)

// versions are the streams that earlier passes of a run have met, by path, each
// with the outcome of the operation.
type versions[T any] struct {
	earlier map[string][]*version[T]
	added   []*version[T] // by this pass
}

// A version is a stream's content at one moment.
type version[T any] struct {
	path        string
	size        int64
	fingerprint fingerprint // zero if the pass did not open it
	outcome     T

	// Where to find it again.
	source func() (source, error)
	record uint64
	stream string
}

// A comparison finds the targets of one pass among the versions of earlier ones.
// It does nothing in a run over one volume.
type comparison[T any] struct {
	*versions[T]
	pass   *pass
	source func() (source, error)
	// worthReading, if set, picks versions that are compared with a target of
	// their size by reading, where their places differ. form and stop serve that.
	worthReading func(T) bool
	form         func(*ntfs.Stream) *ntfs.Stream
	stop         func() bool

	fingerprints []fingerprint // by target
	repeated     []*version[T]
}

// beginPass makes all that has been added earlier.
func (vs *versions[T]) beginPass(p *pass) *comparison[T] {
	c := &comparison[T]{versions: vs, pass: p}
	if !p.hasOthers {
		return c
	}
	if vs.earlier == nil {
		vs.earlier = map[string][]*version[T]{}
	}
	for _, v := range vs.added {
		vs.earlier[v.path] = append(vs.earlier[v.path], v)
	}
	vs.added = nil
	c.fingerprints, c.repeated = make([]fingerprint, p.sweeper.len()), make([]*version[T], p.sweeper.len())
	c.source = reopener(p.source)
	return c
}

// reopener does not keep a snapshot's volume, whose catalog is large, but opens another if need be.
func reopener(src source) func() (source, error) {
	snapshot := src.snapshot
	if snapshot == nil {
		return func() (source, error) { return src, nil }
	}
	return sync.OnceValues(func() (source, error) {
		v, err := snapshot.Open()
		return source{v, snapshot}, err
	})
}

// find returns the latest earlier version of a path that matches, or nil.
func (vs *versions[T]) find(path string, matches func(*version[T]) bool) *version[T] {
	for _, v := range slices.Backward(vs.earlier[path]) {
		if matches(v) {
			return v
		}
	}
	return nil
}

func (vs *versions[T]) withFingerprint(path string, f fingerprint) *version[T] {
	return vs.find(path, func(v *version[T]) bool { return f.matches(v.fingerprint) })
}

// known is for [operation]: it spares the reading of what repeats an earlier version.
func (c *comparison[T]) known(j *sweepJob) bool {
	// A fault of its own record is no part of an earlier version's outcome.
	if c.repeated == nil || j.result.Status != StatusOK {
		return false
	}
	own := sourced{c.pass.source, j.content}
	f, lacksSome := own.fingerprint()
	same := c.withFingerprint(j.Path, f)
	if same == nil && c.worthReading != nil {
		same = c.find(j.Path, func(v *version[T]) bool {
			if v.size != j.Size || !c.worthReading(v.outcome) || lacksSome && v.fingerprint != (fingerprint{}) {
				return false
			}
			other, opened := c.reopen(v)
			if !opened {
				return false
			}
			otherPrint, _ := other.fingerprint()
			return f.matches(otherPrint) || !lacksSome && own.equals(other, c.stop)
		})
	}
	c.fingerprints[j.number], c.repeated[j.number] = f, same
	return same != nil
}

// reopen fails for a version that can no longer be read, which then matches none.
func (c *comparison[T]) reopen(v *version[T]) (s sourced, opened bool) {
	src, err := v.source()
	if err != nil {
		return s, false
	}
	f, err := src.vol.File(v.record)
	if err != nil || f.Err() != nil {
		return s, false
	}
	stream, err := f.Stream(v.stream)
	if err != nil {
		return s, false
	}
	return sourced{src, c.form(stream)}, true
}

// repeats returns the earlier version for which a target was not read, or nil.
func (c *comparison[T]) repeats(i int) *version[T] {
	if c.repeated == nil {
		return nil
	}
	return c.repeated[i]
}

// remember keeps a target's outcome for later passes, on the goroutine that delivers.
func (c *comparison[T]) remember(i int, outcome T) {
	if c.repeated == nil || c.repeated[i] != nil && c.fingerprints[i] == c.repeated[i].fingerprint { // it is there already
		return
	}
	t := c.pass.sweeper.target(i)
	v := &version[T]{path: t.Path, size: t.Size, fingerprint: c.fingerprints[i], outcome: outcome, source: c.source, record: t.Record}
	if t.stream != nil {
		v.stream = t.stream.Name()
	}
	c.added = append(c.added, v)
}
