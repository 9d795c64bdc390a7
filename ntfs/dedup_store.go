package ntfs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ntfsz/ntfsz/ntfs/internal/dedup"
)

// A chunkStore is a folder of containers on the volume.
type chunkStore struct {
	vol  *Volume
	guid dedup.GUID
}

// A storeFolder holds a store's containers of one kind.
type storeFolder struct {
	guid dedup.GUID
	kind dedup.Kind
}

func (f storeFolder) path() string {
	return fmt.Sprintf("System Volume Information/Dedup/ChunkStore/%s.ddp/%s", f.guid, f.kind.Folder())
}

// A containerFile is one generation of a container.
type containerFile struct {
	Entry
	generation uint32
}

// files returns the generations of a container, newest first. There is at least one.
func (c chunkStore) files(kind dedup.Kind, container uint32) ([]containerFile, error) {
	folder := storeFolder{c.guid, kind}
	listed, err := c.vol.stores.folders.Load(folder, func() (map[uint32][]containerFile, error) { return c.list(folder) })
	switch {
	case err != nil:
		return nil, dedupFile.holderError(folder.path(), err)
	case listed[container] == nil:
		return nil, dedupFile.unavailable("container %08x is not in %s", container, folder.path())
	}
	return listed[container], nil
}

func (c chunkStore) list(folder storeFolder) (map[uint32][]containerFile, error) {
	e, _, err := c.vol.Lookup(folder.path())
	if err != nil {
		return nil, err
	}
	// With a damaged index, there are still the entries that the records give.
	entries, err := c.vol.Entries(e.Record)
	if len(entries) == 0 && err != nil {
		return nil, err
	}
	listed := map[uint32][]containerFile{}
	for _, e := range entries {
		if container, generation, ok := dedup.ParseContainerName(e.ExactName); ok {
			listed[container] = append(listed[container], containerFile{e, generation})
		}
	}
	for _, files := range listed {
		slices.SortFunc(files, func(a, b containerFile) int { return cmp.Compare(b.generation, a.generation) })
	}
	return listed, nil
}

func (c chunkStore) open(file containerFile) (*Stream, error) {
	holder, err := c.vol.stores.containers.Load(file.Record, func() (*Stream, error) { return c.vol.openHolder(file.Entry) })
	if err != nil {
		return nil, dedupFile.holderError("container "+file.ExactName, err)
	}
	return holder, nil
}

// find looks for a record in each generation, since a compaction may have been cut short.
func (c chunkStore) find(kind dedup.Kind, a dedup.Address) (*Stream, dedup.Record, error) {
	files, failure := c.files(kind, a.Container)
	for _, file := range files {
		holder, err := c.open(file)
		if err == nil {
			var record dedup.Record
			if record, err = dedup.Container(holder.readFull).Find(kind, a); err == nil {
				return holder, record, nil
			}
		}
		if errors.Is(err, dedup.ErrNoRecord) {
			err = corruptf("chunk store: %w", err)
		}
		failure = cmp.Or(failure, err)
	}
	return nil, dedup.Record{}, failure
}

func (c chunkStore) streamMap(ref dedup.Reference) (*dedup.Map, error) {
	holder, record, err := c.find(dedup.KindMap, ref.Address)
	if err != nil {
		return nil, err
	}
	m, err := dedup.Container(holder.readFull).OpenMap(record, ref)
	switch {
	case errors.Is(err, dedup.ErrOtherMap):
		return nil, corruptf("chunk store: %w", err)
	case err == nil && record.BodySize > holder.Stored()*16+maxRecordSize:
		return nil, corruptf("stream map: %d bytes in a container that stores %d", record.BodySize, holder.Stored())
	}
	return m, err
}

// expectChunk says where a chunk's record should be. It reads nothing of a
// container that is still the one that the chunk was written to.
func (c chunkStore) expectChunk(chunk *dedup.Chunk) (*Stream, dedup.Record, error) {
	if files, _ := c.files(dedup.KindChunk, chunk.Container); len(files) == 1 && files[0].generation == chunk.Generation {
		record := dedup.Record{At: int64(chunk.Offset), HeaderSize: dedup.ChunkHeaderSize, BodySize: chunk.Stored}
		if holder, err := c.open(files[0]); err == nil && record.At+record.Size() <= holder.size {
			return holder, record, nil
		}
	}
	return c.findChunk(chunk)
}

func (c chunkStore) findChunk(chunk *dedup.Chunk) (*Stream, dedup.Record, error) {
	holder, record, err := c.find(dedup.KindChunk, chunk.Address)
	if err == nil && record.BodySize != chunk.Stored {
		err = corruptf("%s: %d bytes, expected %d", chunkName(chunk), record.BodySize, chunk.Stored)
	}
	return holder, record, err
}

func chunkName(chunk *dedup.Chunk) string {
	return fmt.Sprintf("chunk %d of container %08x", chunk.ID, chunk.Container)
}

// decode fills plain from the bytes that were expected to be the chunk's record.
func (c chunkStore) decode(plain []byte, chunk *dedup.Chunk, expected []byte) error {
	if !chunk.IsIn(expected) {
		holder, record, err := c.findChunk(chunk)
		if err != nil {
			return err
		}
		expected = make([]byte, record.Size())
		if err := holder.readFull(expected, record.At); err != nil {
			return err
		}
	}
	if err := chunk.Decode(plain, expected); err != nil {
		return dedupFile.parseError(chunkName(chunk), err)
	}
	return nil
}
