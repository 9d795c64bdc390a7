package shadow

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"iter"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lima-vm/go-qcow2reader"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
	"github.com/ntfsz/ntfsz/ntfs"
)

func corpusRows(t *testing.T, name string) (rows [][]string) {
	text, err := os.ReadFile(testenv.Corpus(t, "windows/shadow-copies/"+name))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows[1:]
}

// corpusVolume opens FILE@OFFSET.
func corpusVolume(t *testing.T, place string) io.ReaderAt {
	name, offset, _ := strings.Cut(place, "@")
	image, err := disk.Open(testenv.Corpus(t, "windows/shadow-copies/"+name), disk.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { image.Close() })
	start, _ := strconv.ParseInt(offset, 10, 64)
	return io.NewSectionReader(image, start, image.Size()-start)
}

func corpusStack(t *testing.T, live io.ReaderAt, storage string) *Stack {
	if storage == "-" {
		return openStack(t, live)
	}
	c, err := ReadCatalogue(live)
	other, otherErr := ReadCatalogue(corpusVolume(t, storage))
	if err != nil || otherErr != nil || !c.NeedsStorage() || !other.Stores(c) {
		t.Fatal("the stores are not found", err, otherErr)
	}
	return NewStack(c, other)
}

func openNTFS(t *testing.T, v *View) *ntfs.Volume {
	t.Helper()
	volume, err := ntfs.Open(v, v.Size())
	if err != nil {
		t.Fatal(err)
	}
	return volume
}

func readFile(volume *ntfs.Volume, path string) ([]byte, error) {
	s, err := volume.OpenStream(path)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.NewSectionReader(s, 0, s.Size()))
}

// writtenBlocks returns the blocks of FILE@OFFSET that the container holds; the rest are zeros.
func writtenBlocks(t *testing.T, name, offset string) map[int64]bool {
	f, err := os.Open(testenv.Corpus(t, "windows/shadow-copies/"+name))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	image, err := qcow2reader.Open(f)
	if err != nil {
		t.Fatal(err)
	}
	blocks := map[int64]bool{}
	start, _ := strconv.ParseInt(offset, 10, 64)
	for at := int64(0); at < image.Size(); {
		e, err := image.Extent(at, image.Size()-at)
		if err != nil {
			t.Fatal(err)
		}
		for b := max(at-start, 0) / blockSize; e.Allocated && b*blockSize < at+e.Length-start; b++ {
			blocks[b] = true
		}
		at += e.Length
	}
	return blocks
}

// placed yields a view's spans with their offsets in it.
func placed(v *View) iter.Seq2[int64, Span] {
	return func(yield func(int64, Span) bool) {
		at := int64(0)
		for s := range v.Spans(0, v.Size()) {
			if !yield(at, s) {
				return
			}
			at += s.Length
		}
	}
}

// sparseSum hashes the offset and bytes of each block that is not zeros. It
// reads only those that may not be, since some volumes have 128 GiB of zeros.
func sparseSum(t *testing.T, v *View, written map[int64]bool) string {
	f := v.Filled().(*filled)
	for at, s := range placed(f.strict) {
		if s.Err != nil && !slices.ContainsFunc(f.vacant(), func(e ntfs.Extent) bool { return e.Offset <= at && at+s.Length <= e.Offset+e.Length }) {
			t.Errorf("%d bytes at %d: %v", s.Length, at, s.Err)
		}
	}
	var blocks []int64
	for b := range written {
		blocks = append(blocks, b)
	}
	for at, s := range placed(f.trusting) {
		for b := at / blockSize; s.At != at && b*blockSize < at+s.Length; b++ {
			blocks = append(blocks, b)
		}
	}
	slices.Sort(blocks)
	sum, block, zeros := sha256.New(), make([]byte, blockSize), make([]byte, blockSize)
	for _, b := range slices.Compact(blocks) {
		n, err := f.ReadAt(block, b*blockSize)
		if err != nil && !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
		if !bytes.Equal(block[:n], zeros[:n]) {
			sum.Write(le.AppendUint64(nil, uint64(b*blockSize)))
			sum.Write(block[:n])
		}
	}
	return hex.EncodeToString(sum.Sum(nil))
}

func TestCorpus(t *testing.T) {
	files, checked := corpusRows(t, "files.tsv"), 0
	written := map[string]map[int64]bool{}
	for _, row := range corpusRows(t, "expected.tsv") {
		name, offset, storage, number := row[0], row[1], row[2], row[3]
		if written[name] == nil {
			written[name] = writtenBlocks(t, name, offset)
		}
		t.Run(name+"/"+number, func(t *testing.T) {
			n, _ := strconv.Atoi(number)
			view := corpusStack(t, corpusVolume(t, name+"@"+offset), storage).View(n - 1)
			s := view.stores[0]
			got := []string{s.Created.String(), strconv.FormatUint(s.flags, 16), strconv.FormatInt(s.Size, 10), sparseSum(t, view, written[name])}
			if !slices.Equal(got, row[4:8]) || view.Warnings() != nil {
				t.Errorf("got %q and %q, want %q", got, view.Warnings(), row[4:8])
			}
			sums, volume := map[string]string{}, openNTFS(t, view)
			for _, file := range files {
				if file[0] == name && file[1] == number {
					sums[file[2]] = file[4]
				}
			}
			checked += len(sums)
			testimage.CheckSums(t, sums, func(path string) ([]byte, error) { return readFile(volume, path) })
		})
	}
	if checked != len(files) {
		t.Errorf("checked %d of %d files", checked, len(files))
	}
}

// An edited volume has some of its blocks replaced.
type edited struct {
	io.ReaderAt
	blocks map[int64][]byte
}

func (e edited) block(at int64) []byte {
	if e.blocks[at] == nil {
		e.blocks[at] = make([]byte, blockSize)
		_, _ = e.ReaderAt.ReadAt(e.blocks[at], at) // a failure shows in the test's result
	}
	return e.blocks[at]
}

func (e edited) ReadAt(p []byte, off int64) (int, error) {
	n, err := e.ReaderAt.ReadAt(p, off)
	for at, block := range e.blocks {
		if at < off+int64(n) && at+blockSize > off {
			copy(p[max(at-off, 0):n], block[max(off-at, 0):])
		}
	}
	return n, err
}

// Windows' own catalogue and store, edited to have what the corpus lacks. The
// first whole block of test.txt is unchanged since the snapshot, or is made so.
func TestEditedCorpus(t *testing.T) {
	const file = "test.txt"
	testenv.Corpus(t, "") // a subtest cannot skip its parent
	start := func() (live, storage edited, view func() *View, at int64, want []byte) {
		live = edited{corpusVolume(t, "vss_1_vol.qcow2@34603008"), map[int64][]byte{}}
		storage = edited{corpusVolume(t, "vss_2_stor.qcow2@34603008"), map[int64][]byte{}}
		view = func() *View {
			c, _ := ReadCatalogue(live)
			other, _ := ReadCatalogue(storage)
			return NewStack(c, other).View(1)
		}
		volume := openNTFS(t, view())
		s, err := volume.OpenStream(file)
		if err == nil {
			want, err = readFile(volume, file)
		}
		if err != nil {
			t.Fatal(err)
		}
		at = (s.Fragments()[0].Offset + blockSize - 1) / blockSize * blockSize
		content := make([]byte, blockSize)
		_, _ = view().ReadAt(content, at)
		copy(live.block(at), content)
		table := storage.block(int64(view().stores[0].item.table))
		for entry := range slices.Chunk(table[headerSize:], entrySize) {
			if u64(entry, 0) == uint64(at) {
				le.PutUint32(entry[24:], entryUnused)
			}
		}
		return live, storage, view, at, want
	}

	t.Run("scoped", func(t *testing.T) {
		live, storage, view, at, want := start()
		item := view().stores[0].item
		mark := func(bitmap uint64, bit byte) {
			bits, byteAt := storage.block(int64(bitmap)), int(at/blockSize/8)
			for ; byteAt >= blockSize-headerSize; byteAt -= blockSize - headerSize {
				bits = storage.block(int64(u64(bits, 40)))
			}
			bits[headerSize+byteAt] = bits[headerSize+byteAt]&^(1<<(at/blockSize%8)) | bit<<(at/blockSize%8)
		}
		mark(item.bitmap, 1)
		mark(item.previousBitmap, 0)
		if got, err := readFile(openNTFS(t, view()), file); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("while an older snapshot protects it: %v", err)
		}
		mark(item.previousBitmap, 1)
		copy(live.block(at), "today")
		var lost *ntfs.ContentError
		if _, err := readFile(openNTFS(t, view()), file); !errors.As(err, &lost) || !errors.Is(err, ErrNotPreserved) {
			t.Errorf("the file: got %v", err)
		}
		if _, err := view().Filled().ReadAt(make([]byte, 1), at); !errors.Is(err, ErrNotPreserved) {
			t.Errorf("the volume's image: got %v", err)
		}
	})

	t.Run("forwarder", func(t *testing.T) {
		const free = 1 << 30
		live, storage, view, at, want := start()
		copy(live.block(free), live.block(at))
		copy(live.block(at), "today")
		table := storage.block(int64(view().stores[0].item.table))[headerSize:]
		for u64(table, 16) != 0 {
			table = table[entrySize:]
		}
		le.PutUint64(table, uint64(at))
		le.PutUint64(table[8:], free)
		le.PutUint32(table[24:], entryForwarder)
		if got, err := readFile(openNTFS(t, view()), file); err != nil || !bytes.Equal(got, want) {
			t.Errorf("the file differs: %v", err)
		}
	})
}
