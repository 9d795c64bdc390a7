package evidence

import (
	"fmt"
	"strings"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/shadow"
)

// findStorage returns the catalogue of the other volume that holds c's stores,
// or nil if it needs none or that is not found.
func (e *Evidence) findStorage(c *shadow.Catalogue) (*shadow.Catalogue, error) {
	if !c.NeedsStorage() {
		if len(e.opts.Storage) > 0 {
			e.say("--storage is not used: this volume has no store on another")
		}
		return nil, nil
	}
	for _, path := range e.opts.Storage {
		image, err := disk.Open(path, disk.Options{Parents: e.opts.Parents})
		if err != nil {
			return nil, fmt.Errorf("--storage: %w", err)
		}
		e.closers = append(e.closers, image)
		for _, warning := range image.Warnings() {
			warning = strings.Replace(warning, "; without --map,", "; --storage takes no mapfile, so", 1)
			e.warn(LayerSnapshot, "%s: %s", path, warning)
		}
		if storage := e.storageIn(image, path, c); storage != nil {
			return storage, nil
		}
	}
	return e.storageIn(e.image, e.path, c), nil
}

// storageIn looks for c's stores on each volume of a disk.
func (e *Evidence) storageIn(image *disk.Image, path string, c *shadow.Catalogue) *shadow.Catalogue {
	partitions, _ := image.Partitions() // with no table, it may be one volume
	if len(partitions) == 0 {
		partitions = []disk.Partition{{Size: image.Size(), Content: disk.Identify(image, image.Size())}}
	}
	// Unlocking takes time and may ask for a password, so it comes last.
	for _, locked := range []bool{false, true} {
		for _, p := range partitions {
			if locked != (p.Content == disk.BitLocker) || image == e.image && p.Offset == e.partition.Offset {
				continue
			}
			other := e.beside(p)
			other.path, other.image = path, image
			other.use(p)
			storage, err := other.catalogue()
			if err != nil {
				e.warn(LayerSnapshot, "cannot look for the snapshots' stores at byte %d of %s: %v", p.Offset, path, err)
			} else if storage.Stores(c) {
				e.details = append(e.details, disk.Detail{Name: "Snapshot storage", Value: fmt.Sprintf("%s, at byte %d", path, p.Offset)})
				return storage
			}
		}
	}
	return nil
}

func (e *Evidence) catalogue() (*shadow.Catalogue, error) {
	if err := e.unlock(); err != nil {
		return nil, err
	}
	return shadow.ReadCatalogue(e.bytes)
}
