package foreign

// Features of ext2, ext3 and ext4, in three words of the superblock.
const (
	compatTwoBackups   = 0x200
	incompatMetaGroups = 0x10
	incompat64Bit      = 0x80
	roSparseBackups    = 0x1
	roGroupSums        = 0x10 | 0x400 // without either, a group's flags mean nothing
	roClusters         = 0x200
)

// An ext is a superblock. Sizes are in bytes, and all else in blocks.
type ext struct {
	blockSize, clusterSize, descriptorSize, inodeTableSize int64
	blocks, first, perGroup, reserved                      int64
	// tableBlocks of descriptors follow each superblock. Further ones lie in the groups that they describe.
	tableBlocks          int64
	compat, incompat, ro int64
	backups              [2]int64 // groups
}

func parseExt(b []byte) fileSystem {
	f := ext{
		blockSize: 1024 << u32(b, 24), descriptorSize: 32, inodeTableSize: u32(b, 40) * 128,
		blocks: u32(b, 4), first: u32(b, 20), perGroup: u32(b, 32), reserved: u16(b, 206),
		compat: u32(b, 92), incompat: u32(b, 96), ro: u32(b, 100), backups: [2]int64{u32(b, 588), u32(b, 592)},
	}
	if f.clusterSize = f.blockSize; f.ro&roClusters != 0 {
		f.clusterSize = 1024 << min(u32(b, 28), 20)
	}
	if u32(b, 76) > 0 {
		f.inodeTableSize = u32(b, 40) * u16(b, 88)
	}
	if f.incompat&incompat64Bit != 0 {
		f.descriptorSize, f.blocks = u16(b, 254), f.blocks|u32(b, 336)<<32
	}
	if f.blocks <= f.first || f.blocks > maxSize/f.blockSize || f.clusterSize < f.blockSize || f.perGroup < 8 || f.perGroup > 8*f.clusterSize ||
		!isPowerOfTwo(f.descriptorSize) || f.descriptorSize < 32 || f.descriptorSize > f.blockSize {
		return nil
	}
	if f.tableBlocks = ceilDiv(ceilDiv(f.blocks-f.first, f.perGroup), f.perBlock()); f.incompat&incompatMetaGroups != 0 {
		f.tableBlocks, f.reserved = min(u32(b, 260), f.tableBlocks), 0
	}
	return f
}

func (f ext) size() int64 { return f.blocks * f.blockSize }

// perBlock returns how many descriptors a block holds.
func (f ext) perBlock() int64 { return f.blockSize / f.descriptorSize }

func (f ext) startOf(group int64) int64 { return (f.first + group*f.perGroup) * f.blockSize }

func (f ext) hasSuperblock(group int64) bool {
	switch {
	case group == 0:
		return true
	case f.compat&compatTwoBackups != 0:
		return group == f.backups[0] || group == f.backups[1]
	case f.ro&roSparseBackups == 0:
		return true
	}
	for _, base := range []int64{3, 5, 7} {
		power := int64(1)
		for power < group {
			power *= base
		}
		if power == group {
			return true
		}
	}
	return false
}

// pastSuperblock returns the byte at which a group's descriptors would start.
func (f ext) pastSuperblock(group int64) int64 {
	if !f.hasSuperblock(group) {
		return f.startOf(group)
	}
	return max(f.startOf(group)+f.blockSize, 2048)
}

func (f ext) list(s *survey) {
	// mke2fs also wipes the end, where a RAID may have kept its header.
	const wiped = 64 << 10
	tail := max(f.size()/wiped-1, 0) * wiped
	s.add(tail, f.size()-tail)
	s.add(0, f.pastSuperblock(0))

	var descriptors []byte
	for group := int64(0); group < maxGroups && f.startOf(group) < min(f.size(), s.size); group++ {
		// The bitmap of a group that was never used is not written, so it cannot tell of these.
		block, index := group/f.perBlock(), group%f.perBlock()
		table, end := f.pastSuperblock(0)+block*f.blockSize, f.pastSuperblock(group)
		if block >= f.tableBlocks {
			if table = end; index <= 1 || index == f.perBlock()-1 {
				end += f.blockSize
			}
		} else if f.hasSuperblock(group) {
			end += (f.tableBlocks + f.reserved) * f.blockSize
		}
		s.add(f.startOf(group), end-f.startOf(group))
		if index == 0 {
			descriptors = s.read(table, f.blockSize)
		}
		if descriptors != nil {
			f.listGroup(s, group, descriptors[index*f.descriptorSize:][:f.descriptorSize])
		}
	}
}

// listGroup finds the journal too, whose blocks are a file's.
func (f ext) listGroup(s *survey, group int64, descriptor []byte) {
	const blockBitmapAt, inodeBitmapAt, inodeTableAt, flagsAt, neverUsed = 0, 4, 8, 18, 2
	place := func(at int) int64 {
		block := u32(descriptor, at)
		if len(descriptor) >= 64 {
			block |= u32(descriptor, at+32) << 32
		}
		if block <= 0 || block >= f.blocks {
			return -1
		}
		return block * f.blockSize
	}
	s.add(place(blockBitmapAt), f.blockSize)
	s.add(place(inodeBitmapAt), f.blockSize)
	s.add(place(inodeTableAt), ceilDiv(f.inodeTableSize, f.blockSize)*f.blockSize)
	if f.ro&roGroupSums == 0 || u16(descriptor, flagsAt)&neverUsed == 0 {
		count := ceilDiv(min(f.perGroup*f.blockSize, f.size()-f.startOf(group)), f.clusterSize)
		s.addBits(s.read(place(blockBitmapAt), ceilDiv(count, 8)), count, f.startOf(group), f.clusterSize)
	}
}
