package ntfs

import "github.com/ntfsz/ntfsz/internal/names"

// $FILE_NAME, which is also the key of a folder's index:
//
//	0x00 u64 parent    0x08 four times    0x38 u32 attributes
//	0x40 u8 length     0x41 u8 namespace  0x42 the name

const (
	fileNameHeaderSize = 0x42
	namespacePOSIX     = 0
	namespaceDOS       = 2
	fileNameOwnFlags   = 0x30000000 // not among Windows' attributes
	fileNameIsFolder   = 0x10000000
)

// fileName is a value whose length has been checked.
type fileName []byte

func parseFileName(b []byte) (fileName, error) {
	if len(b) < fileNameHeaderSize || fileNameHeaderSize+2*int(b[0x40]) > len(b) {
		return nil, corruptf("$FILE_NAME: %d bytes are too few for its name", len(b))
	}
	return b, nil
}

func (n fileName) parent() reference { return reference(u64(n, 0)) }
func (n fileName) isFolder() bool    { return u32(n, 0x38)&fileNameIsFolder != 0 }
func (n fileName) isPOSIX() bool     { return n[0x41] == namespacePOSIX }
func (n fileName) isShort() bool     { return n[0x41] == namespaceDOS }
func (n fileName) units() []byte     { return n[fileNameHeaderSize : fileNameHeaderSize+2*int(n[0x40])] }
func (n fileName) String() string    { return names.FromUTF16(n.units()) }

// A Name is one $FILE_NAME of a file.
type Name struct {
	ExactName      string
	Parent         uint64 // the folder's record
	ParentSequence uint16
	Short          bool // a DOS 8.3 alias, which opens the file but is not listed
	Times          Times
}

func (n fileName) name() Name {
	return Name{n.String(), n.parent().record(), n.parent().sequence(), n.isShort(), parseTimes(n[8:])}
}

// Names returns all the file's names: one for each hard link, and short aliases.
func (f *File) Names() []Name {
	var all []Name
	for i := range f.attributes {
		if a := &f.attributes[i]; a.kind == typeFileName {
			all = append(all, fileName(a.value).name())
		}
	}
	return all
}

// NameOf returns the $FILE_NAME that one of the file's entries stands for.
func (f *File) NameOf(e Entry) (name Name, found bool) {
	for _, link := range f.links {
		// An orphan's entry is no longer in the folder that its name gives.
		if n := link.name(); n.ExactName == e.ExactName && (!found || n.Parent == e.Parent) {
			name, found = n, true
		}
	}
	return name, found
}

// collectLinks sets f.links to the names under which f is listed.
func (f *File) collectLinks() error {
	var short fileName
	for i := range f.attributes {
		a := &f.attributes[i]
		if a.kind != typeFileName {
			continue
		}
		if !a.resident {
			return corruptf("$FILE_NAME: it is not resident")
		}
		n, err := parseFileName(a.value)
		switch {
		case err != nil:
			return err
		case n.isShort():
			short = n
		// A folder has one parent, so that the tree cannot loop.
		case f.Type != TypeFolder || len(f.links) == 0:
			f.links = append(f.links, n)
		}
	}
	if len(f.links) == 0 && short != nil {
		f.links = append(f.links, short)
	}
	return nil
}
