package evidence

import (
	"fmt"
	"slices"
)

// A Layer is where a warning arose.
type Layer string

// The layers, from the bottom up.
const (
	LayerImage     Layer = "Image"
	LayerPartition Layer = "Partition"
	LayerBitLocker Layer = "BitLocker"
	LayerSnapshot  Layer = "Snapshot"
	LayerVolume    Layer = "Volume"
)

// A Warning is something that opening had to work around, or a reason why the
// volume may be inconsistent. Text may hold any character from the image.
type Warning struct {
	Layer Layer
	Text  string
}

// Warnings returns the warnings of every layer that is open, from the bottom up.
func (e *Evidence) Warnings() []Warning { return slices.Clone(e.warnings) }

func (e *Evidence) warn(layer Layer, format string, operands ...any) {
	text := fmt.Sprintf(format, operands...)
	e.warnings = append(e.warnings, Warning{layer, text})
	e.say("warning: %s", text)
}

func (e *Evidence) say(format string, operands ...any) {
	if e.opts.Log != nil {
		e.opts.Log(fmt.Sprintf(format, operands...))
	}
}

// Provenance says which image holds a volume, and where. It converts to
// forensics.ImageSource, and holds no key.
type Provenance struct {
	Path      string
	Format    string
	Size      int64
	Partition int
	Offset    int64 // of the volume
	// Details are what the container and the layers record, and their warnings.
	Details map[string]string
}

// Provenance describes where the volume comes from.
func (e *Evidence) Provenance() Provenance {
	details := map[string]string{}
	for _, d := range slices.Concat(e.image.Details(), e.details) {
		details[d.Name] = d.Value
	}
	for i, w := range e.warnings {
		if w.Layer != LayerVolume { // a volume describes itself
			details[fmt.Sprintf("Warning %d", i+1)] = w.Text
		}
	}
	return Provenance{e.path, e.image.Format(), e.image.Size(), e.partition.Number, e.partition.Offset, details}
}
