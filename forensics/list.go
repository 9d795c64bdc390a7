package forensics

import "github.com/ntfsz/ntfsz/ntfs"

// ListOptions adjust List.
type ListOptions struct {
	Selection
	// Recursive lists all that is below a folder, not only its own entries.
	Recursive bool
	// Report, if set, hears of each record and index that cannot be read.
	Report func(Result)
}

// List calls each for the entries that opts select, depth first and in the
// order of their names. A folder that is named is not listed itself; the default
// is the root. The item is valid only during the call.
func List(v *ntfs.Volume, opts ListOptions, each func(*Item) error) error {
	if len(opts.Patterns) == 0 && !opts.Recursive {
		opts.Patterns = []string{"/"}
	}
	s, err := newSelector(v, opts.Selection)
	if err != nil {
		return err
	}
	report := func(path string, err error) {
		if opts.Report != nil {
			opts.Report(lostResult(path, err))
		}
	}
	s.shallow, s.indexDamaged, s.listsOnly = !opts.Recursive, report, true
	var current target
	for current = range s.targets() {
		if current.Err != nil {
			report(current.Path, current.Err)
		}
		if current.Type == ntfs.TypeFolder && s.names(&current.Item) {
			continue
		}
		if err := each(&current.Item); err != nil {
			return err
		}
	}
	return s.unmatched()
}

// names reports whether the folder is one whose entries were asked for.
func (s *selector) names(folder *Item) bool {
	for _, p := range s.include {
		if p.exact == folder.Path && !folder.Deleted {
			return true
		}
	}
	return folder.Path == "/"
}
