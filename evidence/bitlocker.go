package evidence

type bitLockerState struct{}

// unlock puts the decrypted view on top of e.bytes, if they are BitLocker's.
func (e *Evidence) unlock() error { return nil }
