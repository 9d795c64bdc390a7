package ntfs

// $STANDARD_INFORMATION is four times, then at 0x20 the u32 attributes. Since
// NTFS 3.0 it may go on, with the u32 security id at 0x34.

// Windows' file attributes.
const (
	fileHidden         = 0x2
	fileSystem         = 0x4
	fileReparsePoint   = 0x400
	fileCompressed     = 0x800
	fileOffline        = 0x1000
	fileEncrypted      = 0x4000
	fileRecallOnOpen   = 0x40000 // on disk, also the mark of extended attributes
	fileRecallOnAccess = 0x400000

	standardInformationSize = 0x24
)

func (f *File) loadStandardInformation() (found bool) {
	a := f.firstExtent(typeStandardInformation, "")
	if a == nil || !a.resident || a.size < standardInformationSize {
		return false
	}
	f.Times, f.Attributes = parseTimes(a.value), u32(a.value, 0x20)
	return true
}

// securityID returns the file's descriptor in $Secure, or 0 if it has its own.
func (f *File) securityID() uint32 {
	const at = 0x34
	if a := f.firstExtent(typeStandardInformation, ""); a != nil && a.resident && len(a.value) >= at+4 {
		return u32(a.value, at)
	}
	return 0
}
