package evidence

import "github.com/ntfsz/ntfsz/disk"

// Options choose the volume within an image. They are the command's flags.
type Options struct {
	// Partition is the number of the partition to use. 0 means the largest NTFS one.
	Partition int
	// Offset, if set, is the byte at which the volume starts.
	Offset *int64
	// Parents lists the parents of a differencing image, or folders that hold
	// its parents and extents.
	Parents []string
	// AsRaw takes the image as one raw file, whatever its name and first bytes.
	AsRaw bool
	// Map is a GNU ddrescue mapfile. All that it does not mark as finished is unreadable.
	Map string

	// KeyFiles unlock BitLocker. Each is a recovery key as Windows saves it, a
	// .BEK file, or an FVEK.
	KeyFiles []string
	// Password, if set, is asked for a password or a recovery password when no
	// other key opens a BitLocker volume. It returns "" if it has none.
	Password func() (string, error)

	// Snapshot is the shadow copy to see, from 1 for the oldest. 0 is the live volume.
	Snapshot int
	// Storage lists images of other disks that hold the shadow copies' stores.
	Storage []string

	// Scan searches the whole image for volumes and their records.
	Scan bool
	// ScanFile, if set, keeps what a scan finds, and spares or resumes the next
	// scan of the same image. It implies Scan.
	ScanFile string

	// Log, if set, is told each warning as it arises, and which volume was
	// chosen where there was a choice. Lines may hold any text from the image.
	Log func(line string)
	// Progress, if set, is told how many bytes a scan has read.
	Progress func(done, total int64)
}

func (o Options) container() disk.Options {
	return disk.Options{Parents: o.Parents, Raw: o.AsRaw, Map: o.Map}
}

func (o Options) picksVolume() bool { return o.Partition != 0 || o.Offset != nil }

func (o Options) keysOnly() Options { return Options{KeyFiles: o.KeyFiles, Password: o.Password} }
