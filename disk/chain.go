package disk

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/disk/internal/media"
)

const maxParents = 255

var errLoop = errors.New("the chain of parents loops")

// openParents links each layer to the one under it. A parent that cannot be
// had is a warning, and makes unreadable only what the child does not hold.
func (im *Image) openParents(f *media.File) error {
	chain := []*media.File{f}
	for child := im.container; child.Parent != nil; {
		if len(chain) > maxParents {
			return fmt.Errorf("the image has more than %d parents", maxParents)
		}
		want, name := child.Parent, "(unnamed)"
		if len(want.Paths) > 0 {
			name = media.Base(want.Paths[0])
			im.details = append(im.details, Detail{fmt.Sprintf("Parent %d recorded", len(chain)), want.Paths[0]})
		}
		f, parent, err := findParent(chain, want)
		if errors.Is(err, errLoop) {
			return err
		}
		if err != nil {
			err = fmt.Errorf("the parent %q of %q is missing: %w", name, chain[len(chain)-1].Name(), err)
			im.warnings = append(im.warnings, err.Error())
			want.Disk = media.Whole(media.Absent(err), child.Size())
			return nil
		}
		if len(want.IDs) == 0 && !strings.EqualFold(f.Name(), name) {
			im.warnings = append(im.warnings, fmt.Sprintf("taking %q for the parent %q; the image records no identifier to check it by", f.Name(), name))
		}
		want.Disk = parent.Disk
		im.details = append(im.details, Detail{fmt.Sprintf("Parent %d used", len(chain)), f.Path})
		im.warnings = append(im.warnings, parent.Warnings...)
		chain, child = append(chain, f), parent
	}
	return nil
}

// findParent returns the first candidate that is what the chain's last file wants.
func findParent(chain []*media.File, want *media.Parent) (*media.File, *media.Container, error) {
	child := chain[len(chain)-1]
	var rejection error
	for _, candidates := range []iter.Seq2[*media.File, error]{child.Named(want.Paths...), child.Pool.Renamed()} {
		for f, err := range candidates {
			var c *media.Container
			if err == nil {
				c, err = openParent(f, want)
			}
			// A file that only has the parent's name is no loop, even if it is the child.
			if err == nil && slices.ContainsFunc(chain, f.Same) {
				err = fmt.Errorf("%w: %q leads back to %q; give the true parent with --parent", errLoop, child.Name(), f.Name())
			}
			if err == nil {
				return f, c, nil
			}
			if rejection == nil {
				rejection = err
			}
		}
	}
	if rejection == nil {
		rejection = errors.New("put it in the same folder, or give it with --parent")
	}
	return nil, nil, rejection
}

func openParent(f *media.File, want *media.Parent) (*media.Container, error) {
	open := openContainer
	if want.Format == rawFormat {
		open = openRaw // its guest may have written what looks like a header
	}
	c, err := open(f)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%q cannot be opened: %w", f.Name(), err)
	case want.Format != "" && c.Format != want.Format:
		return nil, fmt.Errorf("%q is %s, not %s", f.Name(), c.Format, want.Format)
	case len(want.IDs) > 0 && !slices.Contains(want.IDs, c.ID):
		return nil, fmt.Errorf("%q is another disk, or has changed since: its identifier is %q, not %q", f.Name(), c.ID, want.IDs[0])
	}
	return c, nil
}
