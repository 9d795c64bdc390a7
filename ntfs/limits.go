package ntfs

// Limits, each above what Windows writes. docs/limits.md lists them.
const (
	maxClusterSize        = 2 << 20
	maxRecordSize         = 64 << 10
	maxIndexBlock         = 64 << 10
	maxIndexDepth         = 64
	maxAttributeList      = 16 << 20 // Windows stops at 256 KiB
	maxMFTExtensions      = 8192     // a list of 256 KiB names no more
	maxLogPage            = 64 << 10
	maxDescriptorSize     = 256 << 10 // Windows stops at 64 KiB for each list
	maxSecureSize         = 4 << 30
	maxExtendedAttributes = 128 << 10 // Windows stops at 64 KiB, padding aside
	maxReparseSize        = 16<<10 + 8
	maxUnitSize           = 16 * maxClusterSize
	maxStreamSize         = 1 << 60 // so that sums of offsets cannot overflow
	maxRuns               = 1 << 24 // Windows stops near 1.5 million
	maxFolderDepth        = 2048
	maxLinksFollowed      = 40
)
