package inside

import (
	"context"
	"errors"
	"fmt"
	"io"
)

// The limits, which docs/search.md states.
const (
	maxDepth = 8
	// A member may expand to expansion times its stored size, and memberRoom more.
	// All that is in a file may expand to so many times the file's size, and fileRoom more.
	expansion  = 200
	memberRoom = 256 << 20
	fileRoom   = 1 << 30
	// memberCost is what opening a member counts as, so that empty ones are not free.
	memberCost = 4096
	// maxHeld bounds the nested files that are in memory at once.
	maxHeld = 128 << 20
)

// The causes of a Fault that do not mean damage.
var (
	ErrEncrypted = errors.New("it needs a password")
	ErrNotOpened = errors.New("not searched")
)

func pastLimit(format string, operands ...any) error {
	return fmt.Errorf("%w: past the limit of %s", ErrNotOpened, fmt.Sprintf(format, operands...))
}

func roomFor(stored, more int64) int64 { return min(stored, 1<<50)*expansion + more }

var errFileRoom = pastLimit("%d times the file's size and %d GiB more, as is all that follows", expansion, fileRoom>>30)

// A meteredReader fails once its member or its file has expanded too far.
type meteredReader struct {
	ctx      context.Context
	source   io.Reader
	room     int64
	fileRoom *int64
	err      error
}

func (r *meteredReader) Read(p []byte) (n int, err error) {
	switch {
	case r.err != nil:
	case r.room < 0:
		r.err = pastLimit("%d times its stored size and %d MiB more", expansion, memberRoom>>20)
	case *r.fileRoom < 0:
		r.err = errFileRoom
	default:
		if r.err = r.ctx.Err(); r.err == nil {
			n, r.err = r.source.Read(p)
			r.room, *r.fileRoom = r.room-int64(n), *r.fileRoom-int64(n)
		}
	}
	return n, r.err
}
