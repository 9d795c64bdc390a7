package disk

import (
	"errors"
	"fmt"
	"iter"
	"slices"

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
		want, name, last := child.Parent, "(unnamed)", chain[len(chain)-1]
		if recorded := slices.Concat(want.Paths, want.IDs); len(recorded) > 0 {
			name = media.Base(recorded[0])
			im.details = append(im.details, Detail{fmt.Sprintf("Parent %d recorded", len(chain)), recorded[0]})
		}
		f, parent, err := im.findParent(chain, want)
		if errors.Is(err, errLoop) {
			return err
		}
		if err != nil {
			err = fmt.Errorf("the parent %q of %q is missing: %w", name, last.Name(), err)
			im.warnings = append(im.warnings, err.Error())
			want.Disk = media.Whole(media.Absent(err), child.Size())
			return nil
		}
		im.doubtParent(last, f, child, parent)
		want.Disk = parent.Disk
		im.details = append(im.details, Detail{fmt.Sprintf("Parent %d used", len(chain)), f.Path})
		im.warnings = append(im.warnings, parent.Warnings...)
		chain, child = append(chain, f), parent
	}
	return nil
}

// doubtParent warns of what may make a parent the wrong one, though it was accepted.
func (im *Image) doubtParent(childFile, f *media.File, child, parent *media.Container) {
	want := child.Parent
	if len(want.IDs) == 0 {
		if doubt := childFile.Doubt(f, want.Paths...); doubt != "" {
			im.warnf("%s", doubt)
		}
	}
	if want.Revision != "" && parent.Revision != "" && want.Revision != parent.Revision {
		im.warnf("%q was written to after its snapshot %q was made, so the two may not fit together", f.Name(), childFile.Name())
	}
	// A container states its size, but nothing says how long a raw file should be.
	if lack := child.Size() - parent.Size(); lack > 0 && parent.Format == rawFormat {
		im.warnf("the parent %q is %d bytes shorter than %q; they read as zeros, which is wrong if it was cut short", f.Name(), lack, childFile.Name())
	}
}

// nearby yields a file that the child recognises as its parent, under any name.
func (im *Image) nearby(child *media.File, want *media.Parent) iter.Seq2[*media.File, error] {
	return func(yield func(*media.File, error) bool) {
		if want.Recognise == nil {
			return
		}
		found := child.Nearby(want.Recognise)
		if len(found) > 1 {
			im.warnf("%q and %q both have the identifier of the parent of %q; taking the first, unless --parent gives another",
				found[0].Path, found[1].Path, child.Name())
		}
		if len(found) > 0 {
			yield(found[0], nil)
		}
	}
}

// findParent returns the first candidate that is what the chain's last file wants.
func (im *Image) findParent(chain []*media.File, want *media.Parent) (*media.File, *media.Container, error) {
	child := chain[len(chain)-1]
	var rejection error
	for _, candidates := range []iter.Seq2[*media.File, error]{child.Named(want.Paths...), child.Pool.Renamed(), im.nearby(child, want)} {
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
	case len(want.IDs) > 0 && !slices.Contains(want.IDs, c.ID) && !slices.Contains(want.IDs, c.UUID):
		id := c.ID
		if len(c.UUID) == len(want.IDs[0]) {
			id = c.UUID
		}
		return nil, fmt.Errorf("%q is another disk, or has changed since: its identifier is %q, not %q", f.Name(), id, want.IDs[0])
	}
	return c, nil
}
