package rescue

import (
	"cmp"
	"io"
	"math"
	"math/bits"
	"slices"
)

// A fragment is records of one $MFT, in order of number, and what they say.
type fragment struct {
	spans   []span
	records []summary
	claims  []claim
	folders folderNames // from the indexes that its records hold
	probes  probes

	clusterSize int64 // 0 if no record says
	logged      bool  // Windows wrote it, since no other writer keeps $LogFile
	// Where records 0, 1 and 8 say that the $MFT and its mirror start, and how
	// large the volume is, in bytes; 0 if they are not here.
	mft, mirror, volumeSize int64

	// Of its records' times, as NTFS keeps them.
	firstCreated, firstChanged, lastChanged int64
}

// A summary is all that is kept of each record.
type summary struct {
	created, changed int64 // of its first name, and of the record; 0 if unknown
	parent           reference
	number, id       uint32
	sequence         uint16
	inUse            bool
	clusterShift     uint8 // 0 if it does not say
}

// A claim is clusters that records point to.
type claim struct {
	cluster, count int64
	inUse          bool
	content        bool // a file's, where a record can only be a copy
}

func (f *fragment) first() int64      { return f.spans[0].first() }
func (f *fragment) end() int64        { return f.spans[len(f.spans)-1].end() }
func (f *fragment) origin() int64     { return f.spans[0].origin() }
func (f *fragment) recordSize() int64 { return int64(f.spans[0].RecordSize) }

func (f *fragment) find(number int64) *summary {
	i, found := slices.BinarySearchFunc(f.records, number, func(s summary, n int64) int { return cmp.Compare(int64(s.number), n) })
	if !found {
		return nil
	}
	return &f.records[i]
}

// byOrigin groups spans that imply the same place for record 0, largest group first.
func byOrigin(spans []span) (groups [][]span) {
	spans = slices.Clone(spans)
	order := func(a, b span) int {
		return cmp.Or(cmp.Compare(a.origin(), b.origin()), cmp.Compare(a.RecordSize, b.RecordSize))
	}
	slices.SortStableFunc(spans, order)
	for len(spans) > 0 {
		n := 1
		for n < len(spans) && order(spans[0], spans[n]) == 0 {
			n++
		}
		groups, spans = append(groups, spans[:n:n]), spans[n:]
	}
	slices.SortStableFunc(groups, func(a, b []span) int { return cmp.Compare(countRecords(b), countRecords(a)) })
	return groups
}

// numbered returns the records of spans in [first, end).
func numbered(spans []span, first, end int64) (part []span) {
	for _, s := range spans {
		part = appendSpan(part, s.part(first, end))
	}
	return part
}

// readFragment reads the records of spans, of which there is at least one.
func readFragment(r io.ReaderAt, spans []span) *fragment {
	f := &fragment{spans: spans, records: make([]summary, 0, countRecords(spans)), firstCreated: math.MaxInt64, firstChanged: math.MaxInt64}
	size := f.recordSize()
	buffer := make([]byte, min(countRecords(spans)*size, sweepStep))
	for _, s := range spans {
		for n := s.first(); n < s.end(); {
			batch := buffer[:min((s.end()-n)*size, int64(len(buffer)))]
			fill(r, batch, s.offsetOf(n))
			for b := range slices.Chunk(batch, int(size)) {
				if rec := record(unprotect(b, "FILE")); len(rec) > 0 && !rec.isEmpty() {
					f.add(rec, n, s.offsetOf(n))
				}
				n++
			}
		}
	}
	var votes [64]int
	for _, s := range f.records {
		votes[s.clusterShift]++
		if s.created > 0 && s.changed > 0 {
			f.firstCreated, f.firstChanged, f.lastChanged = min(f.firstCreated, s.created), min(f.firstChanged, s.changed), max(f.lastChanged, s.changed)
		}
	}
	if votes[0] = 0; slices.Max(votes[:]) > 0 {
		f.clusterSize = 1 << slices.Index(votes[:], slices.Max(votes[:]))
	}
	return f
}

func (f *fragment) add(r record, number, offset int64) {
	s := summary{number: uint32(number), sequence: r.sequence(), inUse: r.inUse()}
	f.logged = f.logged || le.Uint64(r[8:]) != 0
	owner, whole := number, r.base() == 0
	if !whole {
		owner = r.base().number()
	}
	for a := range r.attributes() {
		switch kind := a.kind(); {
		case kind == typeAttributeList:
			whole = false
		case kind == typeStandardInformation && a.value(24) != nil:
			s.changed = int64(le.Uint64(a.value(24)[16:]))
		case kind == typeFileName && s.parent == 0:
			if name, ok := asFileName(a.value(0)); ok {
				s.created, s.parent, s.id = name.created(), name.parent(), name.id(owner)
			}
		case kind == typeIndexRoot:
			for file, name := range rootEntries(a) {
				f.folders.add(offset, file, name)
			}
		}
		if !a.isExtent() {
			continue
		}
		for run := range a.runs() {
			f.claim(claim{run.cluster, run.count, s.inUse, a.kind() == typeData && owner != recordMFT})
		}
		if size := a.clusterSize(); size > 0 && s.inUse && (whole || s.clusterShift == 0 && a.kind() == typeAttributeList) {
			s.clusterShift = uint8(bits.TrailingZeros64(uint64(size)))
			f.probes.add(a, number)
		}
	}
	f.records = append(f.records, s)
	if number <= recordBadClus && s.clusterShift > 0 {
		f.addSystemFile(r, number, 1<<s.clusterShift)
	}
}

func (f *fragment) claim(c claim) {
	if n := len(f.claims); n > 0 {
		if last := &f.claims[n-1]; last.cluster+last.count == c.cluster && last.inUse == c.inUse && last.content == c.content && last.count < maxCluster {
			last.count += c.count
			return
		}
	}
	f.claims = append(f.claims, c)
}

func (f *fragment) addSystemFile(r record, number, clusterSize int64) {
	for a := range r.attributes() {
		if a.kind() != typeData || !a.isExtent() {
			continue
		}
		switch first, found := a.firstRun(); {
		case number == recordMFT && found:
			f.mft = first.cluster * clusterSize
		case number == recordMirror && found:
			f.mirror = first.cluster * clusterSize
		case number == recordBadClus:
			f.volumeSize = a.allocated()
		}
	}
}

// claimed returns the bytes of the image that the wanted claims cover.
func (f *fragment) claimed(start, clusterSize int64, wanted func(claim) bool) (list extents) {
	for _, c := range f.claims {
		if wanted(c) {
			list = append(list, between(start+c.cluster*clusterSize, start+(c.cluster+c.count)*clusterSize))
		}
	}
	return list
}

func anyClaim(claim) bool      { return true }
func liveClaim(c claim) bool   { return c.inUse }
func liveContent(c claim) bool { return c.inUse && c.content }

// seam returns the first record of an earlier generation, or 0 if all are of
// one. A format writes the start of a new $MFT over that of the old, so the
// records before the seam have another cluster size than those after it, or
// were all made after the last change to those.
func (f *fragment) seam() int64 {
	lastChanged := make([]int64, len(f.records)+1)
	for i, s := range slices.Backward(f.records) {
		lastChanged[i] = max(lastChanged[i+1], s.changed)
	}
	firstCreated, neverReused, shift := int64(math.MaxInt64), false, uint8(0)
	for i, s := range f.records {
		later := neverReused && lastChanged[i] > 0 && firstCreated > lastChanged[i]
		if s.number >= firstFileRecord && (later || shift != 0 && s.clusterShift != 0 && s.clusterShift != shift) {
			return int64(s.number)
		}
		if s.created > 0 {
			firstCreated, neverReused = min(firstCreated, s.created), neverReused || s.sequence == 1 || s.number < firstUserRecord
		}
		shift = cmp.Or(s.clusterShift, shift)
	}
	return 0
}

// A likeness is how the records that two fragments both number compare.
type likeness struct {
	shared int // numbers
	same   int // files
	newer  int // changed later in the first than in the second, less the reverse
}

func compare(a, b *fragment) (l likeness) {
	if a.end() <= b.first() || b.end() <= a.first() {
		return l
	}
	if len(a.records) > len(b.records) {
		l = compare(b, a)
		l.newer = -l.newer
		return l
	}
	for _, s := range a.records {
		if other := b.find(int64(s.number)); other != nil {
			l.shared++
			l.newer += cmp.Or(cmp.Compare(s.changed, other.changed), cmp.Compare(s.sequence, other.sequence))
			// mkntfs keeps whole seconds, so two formats can make the same system files.
			telling := s.number >= firstFileRecord || s.created%second != 0 || min(a.end(), b.end()) <= firstFileRecord
			if s.id == other.id && s.created == other.created && s.parent != 0 && telling {
				l.same++
			}
		}
	}
	return l
}
