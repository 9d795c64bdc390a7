package ntfs

// $STANDARD_INFORMATION is four times, then at 0x20 the u32 attributes.

// Windows' file attributes.
const (
	fileSystem         = 0x4
	fileReparsePoint   = 0x400
	fileCompressed     = 0x800
	fileOffline        = 0x1000
	fileEncrypted      = 0x4000
	fileRecallOnAccess = 0x400000

	standardInformationSize = 0x24
)

func (f *File) loadStandardInformation() {
	if a := f.firstExtent(typeStandardInformation, ""); a != nil && a.resident && a.size >= standardInformationSize {
		f.Times, f.Attributes = parseTimes(a.value), u32(a.value, 0x20)
	}
}
