package disk

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ntfsz/ntfsz/disk/internal/mapfile"
	"github.com/ntfsz/ntfsz/disk/internal/media"
)

func readMap(path string) (*mapfile.Map, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("mapfile: %w", err)
	}
	defer f.Close()
	m, err := mapfile.Parse(f)
	if err != nil {
		return nil, fmt.Errorf("mapfile %s: %w", path, err)
	}
	return m, nil
}

// applyMap returns content less what the mapfile at path does not mark as finished.
func (im *Image) applyMap(path string, m *mapfile.Map, content *media.File) media.Disk {
	d, lost := m.Apply(content)
	im.details = append(im.details, Detail{"Mapfile", path}, Detail{"Not rescued", fmt.Sprintf("%d bytes", lost)})
	if lost > 0 {
		im.warnf("by the mapfile, %d of the image's %d bytes were not rescued", lost, d.Size())
	}
	if end := m.FinishedEnd(); end > content.Size() {
		im.warnf("the mapfile has finished blocks up to byte %d, but the image ends at %d: it is cut short, or this is another's mapfile", end, content.Size())
	} else if m.End() < content.Size() {
		im.warnf("the mapfile ends at byte %d, before the image does: it is cut short, or is another's", m.End())
	}
	movesOutput := func(word string) bool {
		return strings.HasPrefix(word, "-o") || strings.HasPrefix(word, "--output-pos")
	}
	if len(m.Command) > 0 && media.Base(m.Command[0]) == "ddrescue" && slices.ContainsFunc(m.Command, movesOutput) {
		im.warnf("ddrescue was given an output position, and a mapfile counts in its input; if the two differ, move the mapfile with 'ddrescuelog --shift'")
	}
	return d
}

// mapEndings are what mapfiles are called, or end with.
var mapEndings = []string{"map", "mapfile", "log", "logfile"}

// noticeMaps warns of each mapfile beside f that seems to be about f.
func (im *Image) noticeMaps(f *media.File) {
	if f.IsDevice() {
		return
	}
	dir := filepath.Dir(f.Path)
	entries, _ := os.ReadDir(dir) // this is only a hint
	stems := make(map[string]int)
	for _, e := range entries {
		stems[stem(e.Name())]++
		stems[e.Name()]++
	}
	for _, e := range entries {
		name, path := e.Name(), filepath.Join(dir, e.Name())
		namesake := stem(name) == stem(f.Name()) || stem(name) == f.Name()
		ending := strings.ToLower(name[strings.LastIndexAny(name, "._-")+1:])
		if name == f.Name() || !slices.Contains(mapEndings, ending) && (!namesake || ending != "txt") {
			continue
		}
		isAboutF := func(candidate *media.File) bool {
			m, err := mapfile.Parse(io.NewSectionReader(candidate, 0, candidate.Size()))
			if err != nil {
				return false
			}
			named := slices.ContainsFunc(m.Command, func(word string) bool { return media.Base(word) == f.Name() })
			unclaimed := stems[stem(name)] == 1 || stem(name) == name
			return namesake || named || unclaimed && m.End() == f.Size()
		}
		if media.Peek(path, isAboutF) {
			im.warnf("the ddrescue mapfile %q lies beside the image unused; without --map, what was not rescued passes for data", name)
		}
	}
}

func stem(name string) string { return strings.TrimSuffix(name, filepath.Ext(name)) }
