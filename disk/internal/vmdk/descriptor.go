package vmdk

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/encoding"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const (
	maxDescriptorSize = 4 << 20
	maxExtents        = 1 << 15 // 64 TiB in extents of 2 GiB
)

type descriptor struct {
	values   map[string]string // by lower-case key
	extents  []extent
	codePage encoding.Encoding // nil for UTF-8
}

type extent struct {
	kind, path   string
	offset, size int64 // in bytes
}

func (e extent) sparse() bool { return strings.HasSuffix(e.kind, "SPARSE") }

// extentLine matches access, sectors, type, and optionally a file and an offset in it.
var extentLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?i:RW|RDONLY|NOACCESS)\s+(\d+)\s+(\w+)(?:\s+"([^"]*)"(?:\s+(\d+))?(?:\s.*)?)?$`)
})

func parseDescriptor(text string) (*descriptor, error) {
	d := &descriptor{values: make(map[string]string)}
	text, marked := strings.CutPrefix(text, "\ufeff")
	if !marked {
		d.codePage = declaredEncoding(text)
	}
	if d.codePage != nil {
		var err error
		if text, err = d.codePage.NewDecoder().String(text); err != nil {
			return nil, err
		}
	}
	var total int64
	number := 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		if m := extentLine().FindStringSubmatch(line); m != nil {
			e := extent{kind: strings.ToUpper(m[2]), path: m[3], size: sectorsToBytes(m[1])}
			if !e.sparse() {
				e.offset = sectorsToBytes(m[4])
			}
			if total += e.size; total >= media.MaxSize || len(d.extents) == maxExtents {
				return nil, fmt.Errorf("it lists more than 1 PiB or more than %d extents", maxExtents)
			}
			d.extents = append(d.extents, e)
			continue
		}
		// A line that is passed over could be an extent, and would shift all that follow.
		key, value, ok := strings.Cut(line, "=")
		if !ok || strings.Contains(key, `"`) {
			return nil, fmt.Errorf("line %d is neither a setting nor an extent", number)
		}
		d.values[strings.ToLower(strings.TrimSpace(key))] = strings.Trim(strings.TrimSpace(value), `"`)
	}
	if d.values["encryption.keysafe"] != "" || d.values["encryption.data"] != "" {
		return nil, errors.New("the disk is encrypted; decrypt it in VMware first")
	}
	if total == 0 {
		return nil, errors.New("it lists no extent")
	}
	return d, nil
}

// uuid returns one of VirtualBox's identifiers in one spelling, or "" for none.
func (d *descriptor) uuid(key string) string {
	id := strings.ToLower(strings.Trim(d.values["ddb.uuid."+key], "{}"))
	if strings.Trim(id, "0- ") == "" {
		return ""
	}
	return id
}

// sectorsToBytes turns a run of digits, which may be empty or too long, into bytes.
func sectorsToBytes(digits string) int64 {
	n, _ := strconv.ParseUint(digits, 10, 64)
	return media.Offset(n, sectorSize)
}

// contentID returns a CID in one spelling, or "" for none.
func contentID(text string) string {
	const none = 0xffffffff
	id, err := strconv.ParseUint(text, 16, 32)
	switch {
	case err != nil:
		return text
	case id == none:
		return ""
	}
	return fmt.Sprintf("%08x", id)
}
