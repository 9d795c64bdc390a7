package forensics

import "github.com/ntfsz/ntfsz/ntfs"

// compareWithEarlier prepares to find repeats. To search a copy of a version with
// no hits costs no more than to compare it, so only those with hits are compared.
func (s *searcher) compareWithEarlier(p *pass) *comparison[bool] {
	c := s.versions.beginPass(p)
	c.worthReading = func(hadHits bool) bool { return hadHits }
	c.stop = func() bool { return s.ctx.Err() != nil }
	c.form = func(stream *ntfs.Stream) *ntfs.Stream {
		if s.opts.PastInitialised {
			return stream.PastInitialised()
		}
		return stream
	}
	return c
}
