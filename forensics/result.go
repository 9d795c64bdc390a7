package forensics

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/internal/display"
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
	// Snapshot is the shadow copy that it is from, in a run over several; else 0.
	Snapshot int `json:"-"`
}

// ErrIncomplete means that some content was damaged or absent.
var ErrIncomplete = errors.New("not read whole")

// An incompleteError is an [ErrIncomplete], and also the causes of its statuses.
type incompleteError struct {
	text     string
	statuses []Status
}

func (e *incompleteError) Error() string { return e.text }

func (e *incompleteError) Is(target error) bool {
	switch target {
	case ntfs.ErrOverwritten, ntfs.ErrEncrypted, ntfs.ErrUnavailable:
		return slices.Contains(e.statuses, statusOf(target))
	}
	return target == ErrIncomplete
}

// Err returns nil if all was read, and otherwise an [ErrIncomplete] that names
// the first damaged range. By the status, it is also an [ntfs.ErrOverwritten],
// an [ntfs.ErrEncrypted] or an [ntfs.ErrUnavailable]. Oddities are no error.
func (r Result) Err() error {
	if r.Status == StatusOK || r.Status == "" {
		return nil
	}
	text := strings.TrimPrefix(r.Path+": "+string(r.Status), ": ")
	if len(r.Damage) > 0 {
		if d := r.Damage[0]; d.Length > 0 {
			text += fmt.Sprintf(": %d bytes at offset %d", d.Length, d.Offset)
		}
		text += ": " + strings.TrimPrefix(r.Damage[0].Cause, string(r.Status)+": ")
	}
	if len(r.Damage) > 1 {
		text += "; and " + display.Count(len(r.Damage)-1, "more range")
	}
	return &incompleteError{text, []Status{r.Status}}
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
	r.worsen(statusOf(cause))
	r.appendDamage(Damage{offset, length, cause.Error()})
}

// statusRanks decides the status of a stream with faults of several kinds.
var statusRanks = []Status{StatusOK, StatusUnavailable, StatusEncrypted, StatusDamaged, StatusOverwritten}

func (r *Result) worsen(status Status) {
	if slices.Index(statusRanks, status) > slices.Index(statusRanks, r.Status) {
		r.Status = status
	}
}

func (r *Result) appendDamage(d Damage) {
	if n := len(r.Damage); n > 0 {
		last := &r.Damage[n-1]
		if last.Offset+last.Length == d.Offset && (n >= distinctCauses || last.Cause == d.Cause) {
			last.Length += d.Length
			return
		}
	}
	r.Damage = append(r.Damage, d)
}

func (r *Result) appendOddity(odd Oddity) {
	if n := len(r.Oddities); n > 0 {
		if last := &r.Oddities[n-1]; last.Kind == odd.Kind && last.Offset+last.Length >= odd.Offset {
			last.Length = max(last.Length, odd.Offset+odd.Length-last.Offset)
			return
		}
	}
	r.Oddities = append(r.Oddities, odd)
}

func (r *Result) addPiece(p *piece) {
	if p.missing != nil {
		r.addDamage(p.offset, p.size, p.missing)
	}
	for _, damage := range p.found.Damage {
		r.addDamage(damage.Offset, damage.Length, damage.Err)
	}
	for _, odd := range p.found.Oddities {
		r.appendOddity(Oddity(odd))
	}
}

// noteLeftOut adds the stored data, if any, that reading all of s gave as zeros.
func (r *Result) noteLeftOut(s *ntfs.Stream) {
	if tail, found := s.LeftOut(); found {
		r.appendOddity(Oddity(tail))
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
	// Repeats are versions in snapshots that were not read, nor counted above, as an earlier one is the same.
	Repeats int64 `json:"repeats,omitempty"`
}

// Incomplete returns how many could not be read whole.
func (t Totals) Incomplete() int64 { return t.Damaged + t.Overwritten + t.Unavailable + t.Encrypted }

// Err returns nil if all was read whole, and otherwise an [ErrIncomplete] that
// counts the rest. It is also the causes that [Result.Err] gives for them.
func (t Totals) Err() error {
	if t.Incomplete() == 0 {
		return nil
	}
	var statuses []Status
	var counts []string
	for _, c := range []struct {
		n      int64
		status Status
	}{{t.Damaged, StatusDamaged}, {t.Overwritten, StatusOverwritten}, {t.Unavailable, StatusUnavailable}, {t.Encrypted, StatusEncrypted}} {
		if c.n > 0 {
			statuses, counts = append(statuses, c.status), append(counts, fmt.Sprint(c.n, " ", c.status))
		}
	}
	return &incompleteError{fmt.Sprintf("%d of %s %v: %s", t.Incomplete(), display.Count(t.OK+t.Incomplete(), "file"),
		ErrIncomplete, strings.Join(counts, ", ")), statuses}
}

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
