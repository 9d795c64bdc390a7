package evidence

import "github.com/ntfsz/ntfsz/disk"

type bitLockerState struct{}

// unlock puts the decrypted view on top of e.bytes, if they are BitLocker's.
func (e *Evidence) unlock() error { return nil }

// largestUnlocked returns the BitLocker partition to use in place of a plain
// NTFS one of the given size, which is 0 if there is none.
func (e *Evidence) largestUnlocked([]disk.Partition, int64) (p disk.Partition, ok bool, err error) {
	return p, false, nil
}

// lockedAdvice says what would open a BitLocker partition, as a clause in lower case.
func (e *Evidence) lockedAdvice(p disk.Partition) string { return p.Content.Advice() }
