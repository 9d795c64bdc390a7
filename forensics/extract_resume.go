package forensics

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/ntfsz/ntfsz/forensics/internal/manifest"
	"github.com/ntfsz/ntfsz/forensics/internal/output"
)

// The details of an image that name the chosen shadow copy, and ddrescue's map.
const snapshotDetail, mapDetail = "Snapshot ID", "Mapfile"

var errAnotherMoment = errors.New("cannot resume: the folder holds an extraction of this volume at another moment")

// continueFrom checks that the folder holds the same extraction, and takes over
// its record and its rows. It changes nothing in the folder.
func (e *extraction) continueFrom(out *output.Folder, w *sweeper) (*earlierRun, error) {
	text, err := out.Root.ReadFile(extractionName)
	if errors.Is(err, fs.ErrNotExist) {
		if slices.Equal(out.Held, []string{output.Staging}) {
			return nil, nil // cut short before it had written anything
		}
		return nil, fmt.Errorf("%w, and it has no %s to resume from", ErrNotEmpty, extractionName)
	}
	var was extraction
	if err == nil {
		err = json.Unmarshal(text, &was)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot resume: %s: %w", extractionName, err)
	}
	if err := e.checkSame(&was); err != nil {
		return nil, err
	}
	earlier, err := readEarlierRun(out, e.Options.Slack, e.mayReadMore(&was))
	if err == nil {
		err = earlier.checkAgainst(w, 0, was.Volume.State == nil)
	}
	if err != nil {
		return nil, err
	}
	if was.Volume.State != nil && !e.Volume.State.agrees(was.Volume.State) {
		return nil, fmt.Errorf("%w, from %s: its files or its log have changed since", errAnotherMoment, was.Image.Path)
	}
	e.Resumed = append(was.Resumed, resumption{e.Started, e.Provenance}) //nolint:gocritic // was is dropped.
	e.Provenance, e.Started = was.Provenance, was.Started
	return earlier, nil
}

func (e *extraction) checkSame(was *extraction) error {
	oldOptions, _ := json.Marshal(was.Options) // these were JSON
	options, err := json.Marshal(e.Options)
	switch old, now := was.Volume, e.Volume; {
	case was.FormatVersion != manifest.FormatVersion:
		return fmt.Errorf("cannot resume: the folder has format version %d, expected %d", was.FormatVersion, manifest.FormatVersion)
	case old.Serial != now.Serial || old.Size != now.Size || old.BareMFT && old.Records != now.Records:
		return fmt.Errorf("cannot resume: the folder holds an extraction of another volume, from %s", was.Image.Path)
	case was.Image.Details[snapshotDetail] != e.Image.Details[snapshotDetail]:
		return fmt.Errorf("%w: that of %s, not of %s", errAnotherMoment, was.moment(), e.moment())
	case was.Image.Details[mapDetail] == "" && e.Image.Details[mapDetail] != "":
		return errors.New("cannot resume: it was begun without a rescue map, so its files may hold zeros for what was not rescued; extract into a new folder")
	case was.Image.Details[mapDetail] != "" && e.Image.Details[mapDetail] == "":
		return fmt.Errorf("cannot resume without a rescue map: it was begun with %s", was.Image.Details[mapDetail])
	case !slices.Equal(was.Snapshots, e.Snapshots):
		return fmt.Errorf("cannot resume: the snapshots differ from those in %s", extractionName)
	case old.Records != now.Records:
		return fmt.Errorf("%w, from %s: it had %d records, and has %d", errAnotherMoment, was.Image.Path, old.Records, now.Records)
	case !bytes.Equal(oldOptions, options):
		return fmt.Errorf("cannot resume: the patterns or options differ from those in %s", extractionName)
	}
	return err
}

// mayReadMore reports whether the image has changed since the last run, as by a
// parent that was found or a further pass of ddrescue. If not, trying damaged
// files again would only wear a failing disk.
func (e *extraction) mayReadMore(was *extraction) bool {
	last := was.Image
	if n := len(was.Resumed); n > 0 {
		last = was.Resumed[n-1].Image
	}
	return last.Size != e.Image.Size || !maps.Equal(last.Details, e.Image.Details)
}

func (e *extraction) moment() string {
	if id := e.Image.Details[snapshotDetail]; id != "" {
		return "snapshot " + id
	}
	return "the live volume"
}
