package evidence

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/evidence/internal/bitlocker"
)

// Errors of opening wrap these.
var (
	// ErrLocked means that a BitLocker volume needs a key, and none was given.
	ErrLocked = errors.New("it is locked")
	// ErrWrongKey means that the keys given are mistyped, unreadable or not the volume's.
	ErrWrongKey = errors.New("wrong key")
)

var errAsking = errors.New("asking for its password")

// A keyring holds the user's keys, and what came of each volume that they were
// tried on. So a file is read, a password asked for and a key stretched once.
type keyring struct {
	paths []string
	ask   func() (string, error)

	readFiles sync.Once
	files     []bitlocker.Key
	filesErr  error

	mu       sync.Mutex
	typed    []bitlocker.Key
	typo     error
	askError error
	volumes  map[lockedPlace]*lockedVolume
}

type lockedPlace struct {
	image        *disk.Image
	offset, size int64
}

// A lockedVolume has neither view nor err until the keys are tried.
type lockedVolume struct {
	*bitlocker.Volume // nil if its metadata cannot be read
	view              *bitlocker.View
	err               error
}

func (k *keyring) volume(place lockedPlace, r *io.SectionReader) *lockedVolume {
	k.mu.Lock()
	defer k.mu.Unlock()
	v := k.volumes[place]
	if v == nil {
		v = new(lockedVolume)
		if v.Volume, v.err = bitlocker.Open(r, r.Size()); v.err != nil {
			v.err = fmt.Errorf("%w; if repair-bde or dislocker can still unlock it, open their output", v.err)
		}
		k.volumes[place] = v
	}
	return v
}

func (k *keyring) adopt(place lockedPlace, v *lockedVolume) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.volumes[place] = v
}

func (k *keyring) outcome(v *lockedVolume) (*bitlocker.View, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return v.view, v.err
}

func (k *keyring) hasUnlocked() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, v := range k.volumes {
		if v.view != nil {
			return true
		}
	}
	return false
}

func (k *keyring) unlock(v *lockedVolume) (*bitlocker.View, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if v.view == nil && v.err == nil {
		v.view, v.err = k.try(v.Volume)
	}
	return v.view, v.err
}

// try asks for a password only if nothing else opens v, and one could.
func (k *keyring) try(v *bitlocker.Volume) (*bitlocker.View, error) {
	files, err := k.fileKeys()
	if err != nil {
		return nil, err
	}
	view, err := v.Unlock(files)
	if !errors.Is(err, bitlocker.ErrNoFit) {
		return view, err
	}
	protectors := v.Info().Protectors
	if k.ask != nil && slices.ContainsFunc(protectors, isTyped) {
		var line string
		if line, k.askError = k.ask(); line != "" {
			k.typed, k.typo = bitlocker.TypedKeys(line)
		}
		k.ask = nil
	}
	if k.askError != nil {
		return nil, fmt.Errorf("%w: %w", errAsking, k.askError)
	}
	if view, err = v.Unlock(k.typed); !errors.Is(err, bitlocker.ErrNoFit) {
		return view, err
	}
	if len(files)+len(k.typed) == 0 {
		return nil, fmt.Errorf("%w; %s", ErrLocked, keysThatFit(protectors))
	}
	return nil, fmt.Errorf("%w: %s; %s", ErrWrongKey, k.misfit(files), keysThatFit(protectors))
}

func isTyped(p bitlocker.Protector) bool {
	return p.Kind == bitlocker.KindPassword || p.Kind == bitlocker.KindRecovery
}

// misfit says what was tried.
func (k *keyring) misfit(files []bitlocker.Key) string {
	var clauses []string
	switch {
	case len(files) == 1 && files[0].ID != "":
		clauses = append(clauses, "the key file, with identifier "+files[0].ID+", does not fit")
	case len(files) == 1:
		clauses = append(clauses, "the key file does not fit")
	case len(files) > 1:
		clauses = append(clauses, fmt.Sprintf("none of the %d keys from files fits", len(files)))
	}
	switch {
	case k.typo != nil:
		clauses = append(clauses, k.typo.Error())
	case len(k.typed) > 1:
		clauses = append(clauses, "the recovery password does not fit")
	case len(k.typed) == 1:
		clauses = append(clauses, "the password does not fit")
	}
	return strings.Join(clauses, ", and ")
}

// keysThatFit says which keys would do, and how to give them.
func keysThatFit(protectors []bitlocker.Protector) string {
	const most = 8
	var ways []string
	for _, p := range protectors {
		switch p.Kind {
		case bitlocker.KindPassword:
			ways = append(ways, "its password (NTFSZ_PASSWORD)")
		case bitlocker.KindRecovery:
			ways = append(ways, fmt.Sprintf("the recovery password with identifier %s (--key-file or NTFSZ_PASSWORD)", p.ID))
		case bitlocker.KindStartup:
			ways = append(ways, fmt.Sprintf("the file %s.BEK (--key-file)", p.ID))
		}
	}
	if len(ways) == 0 {
		return "it has no password, recovery password or key file, so only its FVEK (--key-file) can unlock it here"
	}
	return "unlock it with " + strings.Join(ways[:min(len(ways), most)], ", or ")
}

func (k *keyring) fileKeys() ([]bitlocker.Key, error) {
	k.readFiles.Do(func() {
		for _, path := range k.paths {
			keys, err := readKeyFile(path)
			if err != nil {
				k.filesErr = fmt.Errorf("%w: %w", ErrWrongKey, err)
				return
			}
			k.files = append(k.files, keys...)
		}
	})
	return k.files, k.filesErr
}

func readKeyFile(path string) ([]bitlocker.Key, error) {
	f, err := os.Open(path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok && bitlocker.LooksSecret(path) {
		return nil, fmt.Errorf("cannot open the key file, whose name is not shown in case it is a key: %w; a password or a recovery password goes in NTFSZ_PASSWORD", failure.Err)
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	content, err := io.ReadAll(io.LimitReader(f, bitlocker.MaxKeyFile+1))
	if err != nil {
		return nil, err
	}
	if len(content) > bitlocker.MaxKeyFile && !bitlocker.IsDislockerLog(content) {
		return nil, fmt.Errorf("%s: it is larger than any key file", path)
	}
	keys, err := bitlocker.ParseKeyFile(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return keys, nil
}
