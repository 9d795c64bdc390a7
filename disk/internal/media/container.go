package media

import (
	"errors"
	"fmt"
	"io"
)

const maxWarnings = 20

// A Container is one opened layer of an image.
type Container struct {
	Disk
	Format     string
	ID         string  // what a child's Parent.IDs must include
	UUID       string  // another name that will do: VirtualBox's
	Revision   string  // changes when the layer is written to
	SectorSize int64   // 0 if it is not recorded
	Parent     *Parent // nil unless the layer holds only changes
	Details    []Detail
	Warnings   []string
	Hashes     []Hash
	Hashed     Disk // what Hashes cover, if that is not Disk
}

// A Detail is one fact that a container records about itself.
type Detail struct{ Name, Value string }

// A Hash is a digest of the whole disk that a container stores.
type Hash struct {
	Algorithm string // "MD5", "SHA-1" or "SHA-256"
	Sum       string // lower-case hexadecimal
}

// Detailf adds a detail, unless its value is empty.
func (c *Container) Detailf(name, format string, args ...any) {
	if value := fmt.Sprintf(format, args...); value != "" {
		c.Details = append(c.Details, Detail{name, value})
	}
}

// Warnf adds a warning, up to a number that a person would read.
func (c *Container) Warnf(format string, args ...any) {
	switch {
	case len(c.Warnings) < maxWarnings:
		c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
	case len(c.Warnings) == maxWarnings:
		c.Warnings = append(c.Warnings, "further warnings about the container are left out")
	}
}

// A Parent is the disk under a differencing layer. The format describes it;
// whoever opens the chain sets Disk before the first read.
type Parent struct {
	Paths    []string // as the child records them; only their last elements are used
	Format   string   // the format that it must have, or "" for any
	IDs      []string // it must have one of these, if there are any
	Revision string   // what the parent's was when the child was made
	// Recognise, if set, tells the parent among the files near the child.
	Recognise func(*File) bool
	Disk      Disk
}

// Read fills p from the parent. A nil parent is all zeros, and so is what a
// child has grown by.
func (parent *Parent) Read(p []byte, off int64) (int, error) {
	n := 0
	if parent != nil {
		var err error
		if n, err = parent.Disk.ReadAt(p, off); err != nil && !errors.Is(err, io.EOF) {
			return n, Within(int64(len(p)-n), err)
		}
	}
	clear(p[n:])
	return len(p), nil
}
