package forensics

import (
	"errors"
	"slices"

	"github.com/ntfsz/ntfsz/ntfs"
)

// Status says how much of a stream could be read.
type Status string

// The statuses.
const (
	StatusOK          Status = "ok"
	StatusDamaged     Status = "damaged"     // some ranges cannot be read
	StatusOverwritten Status = "overwritten" // a deleted file's clusters are in use again
	StatusUnavailable Status = "unavailable" // the content is not in the image
	StatusEncrypted   Status = "encrypted"
)

// Damage is a range of a stream that cannot be read. Length is 0 when what is
// damaged is a record or an index.
type Damage struct {
	Offset int64  `json:"offset"`
	Length int64  `json:"length"`
	Cause  string `json:"cause"`
}

// An Oddity is a range that reads, but not as Windows usually writes it. Kind
// is one of the [ntfs.OddityKind]s.
type Oddity struct {
	Offset int64           `json:"offset"`
	Length int64           `json:"length"`
	Kind   ntfs.OddityKind `json:"kind"`
}

// A Result is what came of reading one stream, record or index.
type Result struct {
	Path     string   `json:"-"`
	Status   Status   `json:"status"`
	Damage   []Damage `json:"damage,omitempty"`
	Oddities []Oddity `json:"oddities,omitempty"`
	// ContestedBy lists other deleted records that claim some of this deleted
	// file's clusters. At most one of them holds its own data there.
	ContestedBy []uint64 `json:"contested_by,omitempty"`
}

// distinctCauses is how many damaged ranges keep their own causes. Later
// neighbours are joined under the first one's, so that a result stays small.
const distinctCauses = 1000

func statusOf(cause error) Status {
	switch {
	case errors.Is(cause, ntfs.ErrOverwritten):
		return StatusOverwritten
	case errors.Is(cause, ntfs.ErrEncrypted):
		return StatusEncrypted
	case errors.Is(cause, ntfs.ErrUnavailable):
		return StatusUnavailable
	}
	return StatusDamaged
}

func okResult(path string) Result { return Result{Path: path, Status: StatusOK} }

func lostResult(path string, err error) Result {
	r := okResult(path)
	r.addError(err)
	return r
}

// addError takes the range from err if it has one.
func (r *Result) addError(err error) {
	var content *ntfs.ContentError
	switch {
	case errors.As(err, &content):
		r.addDamage(content.Offset, content.Length, content.Err)
	case err != nil:
		r.addDamage(0, 0, err)
	}
}

func (r *Result) addDamage(offset, length int64, cause error) {
	if r.Status != StatusOverwritten {
		r.Status = statusOf(cause)
	}
	if n := len(r.Damage); n > 0 {
		last := &r.Damage[n-1]
		if last.Offset+last.Length == offset && (n >= distinctCauses || last.Cause == cause.Error()) {
			last.Length += length
			return
		}
	}
	r.Damage = append(r.Damage, Damage{offset, length, cause.Error()})
}

func (r *Result) addPiece(p *piece) {
	if p.missing != nil {
		r.addDamage(p.offset, p.size, p.missing)
	}
	for _, damage := range p.found.Damage {
		r.addDamage(damage.Offset, damage.Length, damage.Err)
	}
	for _, odd := range p.found.Oddities {
		if n := len(r.Oddities); n > 0 {
			if last := &r.Oddities[n-1]; last.Kind == odd.Kind && last.Offset+last.Length >= odd.Offset {
				last.Length = max(last.Length, odd.Offset+odd.Length-last.Offset)
				continue
			}
		}
		r.Oddities = append(r.Oddities, Oddity(odd))
	}
}

// dropStaleTails leaves the oddities that bear on the content.
func (r *Result) dropStaleTails() {
	r.Oddities = slices.DeleteFunc(r.Oddities, func(o Oddity) bool { return o.Kind == ntfs.StaleTail })
}

func (r *Result) isNotable() bool {
	return r.Status != StatusOK || len(r.Oddities) > 0 || len(r.ContestedBy) > 0
}

// Totals count the streams and links of a run by status, along with any records
// and indexes that are damaged.
type Totals struct {
	OK          int64 `json:"ok"`
	Damaged     int64 `json:"damaged"`
	Overwritten int64 `json:"overwritten"`
	Unavailable int64 `json:"unavailable"`
	Encrypted   int64 `json:"encrypted"`
	Bytes       int64 `json:"bytes"` // decoded by Verify, or in the files written
}

// Incomplete returns how many could not be read whole.
func (t Totals) Incomplete() int64 { return t.Damaged + t.Overwritten + t.Unavailable + t.Encrypted }

func (t *Totals) add(status Status, bytes int64) {
	t.Bytes += bytes
	switch status {
	case StatusOK:
		t.OK++
	case StatusOverwritten:
		t.Overwritten++
	case StatusUnavailable:
		t.Unavailable++
	case StatusEncrypted:
		t.Encrypted++
	default:
		t.Damaged++
	}
}
