package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// valueShown is how many bytes of an extended attribute people are shown.
const valueShown = 256

// fileDetails are what stat reads beyond a file's names, times and streams.
type fileDetails struct {
	owner    ntfs.SID
	special  string
	target   string
	alias    ntfs.AppAlias
	extended []ntfs.ExtendedAttribute
	recycled *forensics.Recycled
}

// targetOf returns the target of a link or an app alias, or "".
func targetOf(f *ntfs.File) (string, error) {
	if f.Type == ntfs.TypeLink {
		return f.Target()
	}
	alias, err := f.AppAlias()
	return alias.Target, err
}

// detailsOf names each detail that cannot be read.
func (a *app) detailsOf(v *ntfs.Volume, f pickedFile) *fileDetails {
	d := &fileDetails{special: f.Special()}
	check := func(err error) {
		if err != nil {
			a.incomplete = a.incomplete || !errors.Is(err, ntfs.ErrUnavailable)
			a.say("%s: %v", f.path, err)
		}
	}
	var err error
	if d.owner, err = v.Owner(f.Metadata); err != nil && !a.bareMFT {
		a.say("warning: the owner of %s is unknown: %v", f.path, err)
	}
	d.target, err = targetOf(f.File)
	check(err)
	d.alias, _ = f.AppAlias() // targetOf has told of it
	d.extended, err = f.ExtendedAttributes()
	check(err)
	d.recycled = forensics.RecycledFrom(v, f.File, f.path, func(line string) { a.say("warning: %s", line) })
	return d
}

func (d *description) details(f *fileDetails) {
	if f.special != "" {
		d.line("Special", "%s", f.special)
	}
	if f.target != "" {
		d.line("Target", "%s", f.target)
	}
	if f.alias.App != "" {
		d.line("App", "%s, of package %s", f.alias.App, f.alias.Package)
	}
	if name := f.owner.Name(); name != "" {
		d.line("Owner", "%s (%s)", f.owner, name)
	} else if f.owner != "" {
		d.line("Owner", "%s", f.owner)
	}
	if f.recycled != nil {
		d.line("Recycled", "%s, from %s", f.recycled.At, f.recycled.From)
	}
}

func (d *description) extendedAttributes(all []ntfs.ExtendedAttribute) {
	for _, a := range all {
		d.line("Extended", "%s, %s", a.Name, display.Count(len(a.Value), "byte"))
		if len(a.Value) > valueShown {
			d.line("  Value", "%s and more, which --format jsonl gives", valueText(a.Value[:valueShown]))
		} else {
			d.line("  Value", "%s", valueText(a.Value))
		}
	}
}

// valueText is in quotes if it is text, and else in hexadecimal.
func valueText(value []byte) string {
	if display.IsPrintableASCII(string(value)) {
		return strconv.Quote(string(value))
	}
	return fmt.Sprintf("%#x", value)
}

// joinExtended writes NAME=VALUE for each, as getfattr does, with spaces between.
func joinExtended(all []ntfs.ExtendedAttribute) string {
	parts := make([]string, len(all))
	for i, a := range all {
		parts[i] = a.Name + "=" + valueText(a.Value)
	}
	return strings.Join(parts, " ")
}
