package forensics

import "github.com/ntfsz/ntfsz/ntfs"

// ListOptions adjust List.
type ListOptions struct {
	Selection
	// Recursive lists all that is below a folder, not only its own entries.
	Recursive bool
	// Report, if set, hears of each record and index that cannot be read.
	Report func(Result)
	// Slack, if set, is called for each name in slack that opts select, after the
	// entries of the folder in or beside which it lies. The item is made up of
	// what the name holds, and is valid only during the call.
	Slack func(*Item, ntfs.SlackName) error
}

// quickPassRecords is the size of a $MFT that is read in a moment. Up to there,
// even one folder's listing is checked against the records.
const quickPassRecords = 1 << 16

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
	if v.Info().Records <= quickPassRecords {
		v.Catalog()
	}
	slack := slackLister{selector: s, each: opts.Slack, report: report, linked: map[uint64]bool{}}
	if opts.Slack != nil {
		s.afterFolder = slack.listFolder
	}
	var current target
	for current = range s.targets() {
		if current.Err != nil {
			report(current.Path, current.Err)
		} else if current.Incomplete && current.stream == nil {
			report(current.Path, recordFault(v, current.Record))
		}
		if current.Type == ntfs.TypeFolder && s.names(&current.Item) {
			continue
		}
		if err := each(&current.Item); err != nil {
			return err
		}
	}
	if slack.err != nil {
		return slack.err
	}
	return s.unmatched()
}

func recordFault(v *ntfs.Volume, record uint64) error {
	f, err := v.File(record)
	if err != nil {
		return err
	}
	return f.Err()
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
