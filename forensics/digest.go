package forensics

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"slices"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
)

// A Hash names a digest in a manifest.
type Hash string

// The hashes.
const (
	SHA256 Hash = "sha256"
	SHA1   Hash = "sha1"
	MD5    Hash = "md5"
)

// holeHashLimit is how many bytes of holes a stream may have and still be
// hashed. Holes take no time to write, but as long to hash as data does.
const holeHashLimit = 4 << 30

type digests = manifest.Digests

// A hasher computes several digests at once.
type hasher []namedHash

type namedHash struct {
	name Hash
	hash.Hash
}

func checkHashes(names []Hash) error {
	for _, name := range names {
		if !slices.Contains([]Hash{SHA256, SHA1, MD5}, name) {
			return fmt.Errorf("unknown hash %q", name)
		}
	}
	return nil
}

func newHasher(names []Hash) hasher {
	var h hasher
	for _, name := range names {
		switch name {
		case SHA256:
			h = append(h, namedHash{name, sha256.New()})
		case SHA1:
			h = append(h, namedHash{name, sha1.New()})
		case MD5:
			h = append(h, namedHash{name, md5.New()})
		}
	}
	return h
}

func (h hasher) Write(p []byte) (int, error) {
	for _, each := range h {
		each.Write(p)
	}
	return len(p), nil
}

func (h hasher) digests() (d digests) {
	for _, each := range h {
		switch sum := hex.EncodeToString(each.Sum(nil)); each.name {
		case SHA256:
			d.SHA256 = sum
		case SHA1:
			d.SHA1 = sum
		case MD5:
			d.MD5 = sum
		}
	}
	return d
}
