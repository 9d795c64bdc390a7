package ntfs

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ntfsz/ntfsz/internal/lru"
)

// A Volume is an open NTFS volume, or a bare $MFT.
type Volume struct {
	device        device
	cached        cachedReader
	boot          bootSector
	bare          bool
	mft           *Stream
	mftBitmap     *Stream // which records are in use; may be nil
	records       uint64
	mftExtensions []uint64              // the records that hold the rest of record 0
	mirrored      [mirroredRecords]bool // read these from $MFTMirr

	generations []*generation // if it is rebuilt

	label, version             string
	dirty, unclean, hibernated bool
	stateUnknown               bool
	warnings                   []string

	// Loaded on first use.
	upcase           func() *upcaseTable
	clusterBitmap    func() (*Stream, error)
	extensionRecords func() map[uint64][]uint64
	catalog          func() *Catalog
	extensionsSeen   atomic.Pointer[map[uint64][]uint64] // by the catalog's pass, which spares another
	hasCatalog       atomic.Bool
	secureOwners     func() (map[uint32]SID, error)
	ownOwners        sync.Map // ownerKey to *knownOwner
	ownDrive         func() byte

	indexes     *lru.Cache[uint64, *index]
	indexFaults *lru.Cache[uint64, error]
	listings    *lru.Cache[listingKey, []Entry]
	paths       *lru.Cache[uint64, string]
	stores      *stores
}

// Open reads the few records that describe a volume of size bytes. It only
// ever reads r, which must allow concurrent calls.
//
// When a read of r fails, it is tried again sector by sector, so that only bad
// sectors are lost. An error with a method `Unreadable() int64` spares that: it
// says how many bytes cannot be read, from where the read stopped.
func Open(r io.ReaderAt, size int64) (*Volume, error) {
	d := newDevice(r, size)
	boot, err := d.bootSector()
	if err == nil {
		var v *Volume
		if v, err = openVolume(d, boot); err == nil {
			return v, nil
		}
	}
	if backup, found := d.backupBootSector(); found && backup != boot {
		if v, backupErr := openVolume(d, backup); backupErr == nil {
			cause := err.Error()
			if errors.Is(err, ErrNotNTFS) {
				cause = "no NTFS signature"
			}
			v.warnings = slices.Insert(v.warnings, 0, fmt.Sprintf("the boot sector is damaged (%s); using the backup boot sector", cause))
			return v, nil
		}
	}
	if v := newVolume(d); errors.Is(err, ErrNotNTFS) && v.openBareMFT() {
		v.readVolumeRecord()
		return v, nil
	}
	return nil, err
}

func newVolume(d device) *Volume {
	v := &Volume{
		device:      d,
		indexes:     lru.New[uint64, *index](1024),
		indexFaults: lru.New[uint64, error](1024),
		listings:    lru.New[listingKey, []Entry](16),
		paths:       lru.New[uint64, string](256),
		stores:      newStores(),
	}
	v.device.r = v.cached.over(d.r)
	v.upcase = sync.OnceValue(v.loadUpcase)
	v.clusterBitmap = sync.OnceValues(v.loadClusterBitmap)
	v.extensionRecords = sync.OnceValue(v.findExtensionRecords)
	v.secureOwners = sync.OnceValues(v.loadSecureOwners)
	v.ownDrive = sync.OnceValue(v.findOwnDrive)
	v.catalog = sync.OnceValue(v.buildCatalog)
	return v
}

func openVolume(d device, boot bootSector) (*Volume, error) {
	v := newVolume(d)
	v.boot = boot
	if err := v.loadMFT(); err != nil {
		return nil, fmt.Errorf("cannot read the $MFT or its mirror: %w", err)
	}
	if missing := boot.size/boot.clusterSize*boot.clusterSize - d.size; missing > 0 {
		v.warn("the image is truncated: the last %d of the volume's %d bytes are missing", boot.size-d.size, boot.size)
	}
	v.checkMirrored()
	v.readVolumeRecord()
	v.checkLogFile()
	v.checkHibernation()
	return v, nil
}

func (v *Volume) warn(format string, operands ...any) {
	v.warnings = append(v.warnings, fmt.Sprintf(format, operands...))
}

// Info describes a volume. Sizes are in bytes.
type Info struct {
	Label       string // exact, as names are
	Serial      uint64
	Version     string // of NTFS, such as "3.1"
	Size        int64
	SectorSize  int64
	ClusterSize int64
	RecordSize  int64
	Records     uint64 // in the $MFT, used or not
	Dirty       bool
	Hibernated  bool
	// Unclean means that $LogFile shows the volume in use, as after Fast Startup,
	// a crash or a live acquisition.
	Unclean bool
	// StateUnknown means that damage hides whether the volume is dirty, unclean or hibernated.
	StateUnknown bool
	// BareMFT means that there is only the $MFT: Serial, Size and SectorSize
	// are unknown, and only resident content can be read.
	BareMFT bool
	// Warnings say what Open had to work around, and why the volume may be inconsistent.
	Warnings []string
}

// Info describes the volume.
func (v *Volume) Info() Info {
	info := Info{
		Label: v.label, Serial: v.boot.serial, Version: v.version,
		Size: v.boot.size, SectorSize: v.boot.sectorSize, ClusterSize: v.boot.clusterSize, RecordSize: v.boot.recordSize,
		Records: v.records, Dirty: v.dirty, Hibernated: v.hibernated, Unclean: v.unclean, StateUnknown: v.stateUnknown,
		BareMFT: v.bare, Warnings: slices.Clone(v.warnings),
	}
	if v.bare {
		info.Size = 0
	}
	return info
}

// ReadAt reads the volume's own bytes, at offsets as in an [Extent].
func (v *Volume) ReadAt(p []byte, off int64) (int, error) {
	if v.bare {
		return 0, errBareMFT
	}
	return io.NewSectionReader(v.device.r, 0, v.device.size).ReadAt(p, off)
}
