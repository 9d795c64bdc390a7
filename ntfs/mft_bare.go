package ntfs

// openBareMFT reports whether the device is a $MFT with no volume around it.
func (v *Volume) openBareMFT() bool {
	head := make([]byte, min(v.device.size, scanBatch))
	v.device.read(head, 0, 0, nil)
	for at := 0; at+fixupStride <= len(head); at += fixupStride {
		size := int64(u32(head, at+0x1C))
		// A volume with a wiped boot sector has its $MFT at 8 KiB at the earliest.
		if string(head[at:at+4]) == "FILE" && powerOfTwoIn(size, fixupStride, maxRecordSize) && (at == 0 || at == int(size)) {
			v.bare, v.records = true, uint64(v.device.size/size)
			v.boot = bootSector{recordSize: size, clusterSize: 4096, size: maxStreamSize}
			v.inferClusterSize()
			v.checkBareSize()
			return true
		}
	}
	return false
}

// inferClusterSize divides an attribute's allocated size by its clusters.
func (v *Volume) inferClusterSize() {
	for n := range min(v.records, 1024) {
		header, err := v.readRecord(n)
		if err != nil {
			continue
		}
		attributes, _, _ := header.appendAttributes(nil)
		for _, a := range attributes {
			if a.kind == typeAttributeList {
				break // this record may hold only the first extent
			}
			if clusters := a.lastVCN + 1; !a.resident && clusters > 0 && a.allocated%clusters == 0 &&
				powerOfTwoIn(a.allocated/clusters, 256, maxClusterSize) {
				v.boot.clusterSize = a.allocated / clusters
				return
			}
		}
	}
}

// checkBareSize warns of a copy that was cut short.
func (v *Volume) checkBareSize() {
	size := roundUp(v.device.size, v.boot.recordSize)
	if header, err := v.readRecord(recordMFT); err == nil {
		if data := header.remains(v, recordMFT).firstExtent(typeData, ""); data != nil {
			size = max(size, data.initialised)
		}
	}
	if size > v.device.size {
		v.warn("the $MFT is cut short: it has %d of at least %d bytes, so files are missing", v.device.size, size)
	}
}
