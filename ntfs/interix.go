package ntfs

// ntfs-3g stores symlinks and devices as Interix did: as system files whose
// content starts with a signature. A link's target follows in UTF-16, and a
// device's u64 major and minor numbers.

const (
	interixLink      = "IntxLNK\x01"
	interixCharacter = "IntxCHR\x00"
	interixBlock     = "IntxBLK\x00"

	interixDeviceSize = 24
	maxInterixTarget  = 4096 // units
)

// interixKind returns the signature of such a file, or "". Every listing asks,
// so clusters are read only for the few files that nothing else rules out.
func (f *File) interixKind() string {
	const signatureSize = int64(len(interixLink))
	s := &f.content
	if f.Attributes&fileSystem == 0 || f.Record < firstUserRecord || f.reparse.tag != 0 ||
		s.size <= signatureSize || s.size > signatureSize+2*maxInterixTarget || s.size%2 != 0 {
		return ""
	}
	// Windows hides nearly all its system files, and ntfs-3g writes only POSIX names.
	if !s.resident && (f.Attributes&fileHidden != 0 || len(f.links) == 0 || !f.links[0].isPOSIX()) {
		return ""
	}
	// A file that cannot be read stays a file, which says so when it is read.
	var head [signatureSize]byte
	if s.resident {
		copy(head[:], s.value)
	} else if b := make([]byte, signatureSize); s.readFull(b, 0) == nil {
		copy(head[:], b)
	}
	for _, kind := range [...]string{interixLink, interixCharacter, interixBlock} {
		if string(head[:]) == kind && s.unreadable == nil && (kind == interixLink || s.size == interixDeviceSize) {
			return kind
		}
	}
	return ""
}
