package evidence

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/bitlocker"
)

type bitLockerState struct {
	keys *keyring
	view *bitlocker.View // nil unless the chosen partition was unlocked
}

// keyring is first called as the layers open, before any concurrent use.
func (e *Evidence) keyring() *keyring {
	if e.bitLocker.keys == nil {
		e.bitLocker.keys = &keyring{paths: e.opts.KeyFiles, ask: e.opts.Password, volumes: map[lockedPlace]*lockedVolume{}}
	}
	return e.bitLocker.keys
}

// lockedVolume returns what is known of p, and reads its metadata only once.
func (e *Evidence) lockedVolume(p disk.Partition) *lockedVolume {
	return e.keyring().volume(lockedPlace{e.image, p.Offset, p.Size}, e.section(p))
}

// unlock puts the decrypted view on top of e.bytes, if they are BitLocker's.
func (e *Evidence) unlock() error {
	// Even if they are not: a key that was given as a file's name must get no further.
	if _, err := e.keyring().fileKeys(); err != nil {
		return err
	}
	v := e.lockedVolume(e.partition)
	if _, err := e.keyring().outcome(v); errors.Is(err, bitlocker.ErrNotBitLocker) || errors.Is(err, errFirstSectorLost) {
		if v = e.lockedWithoutHeader(); v == nil {
			return nil
		}
	}
	view, err := e.keyring().unlock(v)
	var warnings []string
	if v.Volume != nil {
		warnings = v.Warnings()
	}
	if err == nil {
		warnings = slices.Concat(warnings, view.Warnings)
	}
	for _, warning := range warnings {
		e.warn(LayerBitLocker, "%s", warning)
	}
	if err != nil {
		return lockedError(e.partition, err)
	}
	e.bitLocker.view, e.bytes = view, io.NewSectionReader(view, 0, e.bytes.Size())
	e.details = append(e.details, disk.Detail{Name: "BitLocker", Value: fmt.Sprintf("%s, volume %s", v.Info().Method, v.Info().ID)})
	return nil
}

// warnOfUnusedKeys is for a user who expects BitLocker where none is found.
func (e *Evidence) warnOfUnusedKeys() {
	switch {
	case len(e.opts.KeyFiles) == 0 || e.keyring().hasUnlocked():
	case e.identify() == disk.Unknown:
		e.warn(LayerBitLocker, "the key unlocked nothing: there is no BitLocker header here; if its sector is lost, what is read is ciphertext, and --scan looks for its metadata")
	default:
		e.warn(LayerBitLocker, "the key unlocked nothing: this volume is not BitLocker")
	}
}

func lockedError(p disk.Partition, err error) error {
	if p.Number == 0 {
		return fmt.Errorf("this is BitLocker: %w", err)
	}
	return fmt.Errorf("partition %d is BitLocker: %w", p.Number, err)
}

// largestUnlocked returns the BitLocker partition to use in place of a plain
// NTFS one of the given size, which is 0 if there is none. It fails if a key
// was tried that fits no partition, since the volume that opens without one is
// then not the one that is meant.
func (e *Evidence) largestUnlocked(partitions []disk.Partition, plainSize int64) (_ disk.Partition, ok bool, _ error) {
	if _, err := e.keyring().fileKeys(); err != nil {
		return disk.Partition{}, false, err
	}
	locked := slices.DeleteFunc(bitLockerPartitions(partitions), func(p disk.Partition) bool { return e.lockedVolume(p).Volume == nil })
	slices.SortStableFunc(locked, func(p, q disk.Partition) int { return cmp.Compare(q.Size, p.Size) })
	var chosen, other *disk.Partition // with NTFS, and with something else
	var wrong error
	keyFits := false
	for i, p := range locked {
		wanted := chosen == nil && p.Size > plainSize
		if !wanted && (wrong == nil || keyFits) {
			break
		}
		view, err := e.keyring().unlock(e.lockedVolume(p))
		if errors.Is(err, errAsking) {
			return disk.Partition{}, false, lockedError(p, err)
		}
		if errors.Is(err, ErrWrongKey) && wrong == nil {
			wrong = lockedError(p, err)
		}
		if err != nil {
			continue
		}
		keyFits = keyFits || view.ByUsersKey()
		if content := disk.Identify(view, e.section(p).Size()); wanted && (content == disk.NTFS || content == disk.Unknown) {
			chosen = &locked[i]
		} else if other == nil {
			other = &locked[i]
		}
	}
	switch {
	case wrong != nil && !keyFits:
		return disk.Partition{}, false, wrong
	case chosen != nil:
		return *chosen, true, nil
	case plainSize == 0 && len(locked) > 0:
		return *cmp.Or(other, &locked[0]), true, nil
	}
	return disk.Partition{}, false, nil
}

func bitLockerPartitions(all []disk.Partition) []disk.Partition {
	locked := slices.DeleteFunc(slices.Clone(all), func(p disk.Partition) bool { return p.Content != disk.BitLocker })
	return locked[:min(len(locked), partitionsProbed)]
}

// lockedAdvice says what would open a BitLocker partition, as a clause in lower case.
func (e *Evidence) lockedAdvice(p disk.Partition) string {
	view, err := e.keyring().outcome(e.lockedVolume(p))
	switch {
	case err != nil:
		return err.Error()
	case view == nil:
		return fmt.Sprintf("--partition %d picks it, and 'ntfsz info' lists its keys", p.Number)
	}
	return fmt.Sprintf("it unlocks, and holds %s; --partition %d picks it", disk.Identify(view, e.section(p).Size()), p.Number)
}

// withExportAdvice is for the error of a volume that holds another file system.
func (e *Evidence) withExportAdvice(err error) error {
	if e.bitLocker.view == nil {
		return err
	}
	return fmt.Errorf("%w\nBitLocker is unlocked: 'ntfsz export' writes the volume for other tools", err)
}

// BitLocker is what the metadata of a BitLocker volume tells, with no key.
type BitLocker struct {
	Partition   disk.Partition
	ID          string
	Cipher      string
	State       string
	Created     time.Time
	Description string // the computer, the label and the date; it may hold any character
	SectorSize  int64
	Protectors  []Protector
	// UnlockedBy names the protector or the kind of key that opened it, if one did.
	UnlockedBy string
}

// A Protector is one of the ways to open a BitLocker volume. A recovery
// password's ID is the identifier by which its owner looks it up.
type Protector struct{ Kind, ID string }

// BitLocker describes the image's BitLocker volumes whose metadata can be read,
// the chosen one first. It unlocks none.
func (e *Evidence) BitLocker() (all []BitLocker) {
	partitions, _ := e.image.Partitions() // without a table there is the chosen one
	others := slices.DeleteFunc(bitLockerPartitions(partitions), func(p disk.Partition) bool { return p.Offset == e.partition.Offset })
	for _, p := range slices.Insert(others, 0, e.partition) {
		v := e.lockedVolume(p)
		if v.Volume == nil {
			continue
		}
		info := v.Info()
		b := BitLocker{Partition: p, ID: info.ID.String(), Cipher: info.Method.String(), State: info.State,
			Created: info.Created, Description: info.Description, SectorSize: info.SectorSize}
		for _, protector := range info.Protectors {
			b.Protectors = append(b.Protectors, Protector{protector.Kind.String(), protector.ID.String()})
		}
		if view, _ := e.keyring().outcome(v); view != nil {
			b.UnlockedBy = view.Opener
		}
		all = append(all, b)
	}
	return all
}

// Undecrypted returns the bytes that BitLocker counts as encrypted, as they are
// stored, and zeros for the rest; or nil if no BitLocker volume is open. Where
// only the used space was encrypted, free space still holds old plaintext, which
// [Evidence.Bytes] decrypts into noise.
func (e *Evidence) Undecrypted() io.ReaderAt {
	if e.bitLocker.view == nil {
		return nil
	}
	return e.bitLocker.view.Beneath()
}
