// Package rescue finds NTFS volumes that have lost their partition table, boot
// sectors or $MFT. [Locate] does what a few reads can. Otherwise, [Finds.Sweep]
// reads the whole image and notes where structures lie, and [Resolve] goes back
// to them:
//
//  1. A record holds its own number, so records that imply the same place for
//     record 0 are one fragment of some $MFT.
//  2. A boot sector or a record 0 that checks out is a volume's head, and takes
//     the records that it maps.
//  3. Other fragments state their cluster size. Their volume starts where the
//     index blocks and the ends of files that they predict are really found.
//  4. Copies are set aside. The rest join the $MFT whose gaps they fill, or are
//     that of an earlier generation, which a format replaced.
//  5. Whatever a later generation or volume holds is overwritten for earlier ones.
package rescue

// Limits, each above what real disks hold. docs/rescue.md lists them.
const (
	maxFinds       = 1 << 24 // of each kind
	maxNameBytes   = 1 << 30
	maxMarks       = 4096    // boot sectors
	maxFragments   = 1 << 16 // the largest are kept
	maxVolumes     = 256
	maxGenerations = 8 // at one start
	maxRecordSize  = 4096
	maxIndexBlock  = 4096
	maxIndexRead   = 64 << 20 // of one folder, to check a fragment against it
	maxCluster     = 1 << 38  // so that bytes stay below maxOffset
)
