package main

import (
	"bytes"
	"strconv"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestStatAtNamesEveryHardLink(t *testing.T) {
	m := testimage.Editable(t, "sample")
	at := strconv.Itoa(m.Offset(m.Runs("photo.jpg", patch.Data, ""), 0))
	m.Edit(m.Find("photo.jpg"), func(r patch.Record) {
		r.Add(patch.Resident(patch.FileName, "", m.Record(m.Find("trace.etl")).Attribute(patch.FileName, "").Value()))
	})
	m.Edit(m.Find("photo.jpg"), func(r patch.Record) { copy(r, bytes.ReplaceAll(r, patch.Units("trace.etl"), patch.Units("other.jpg"))) })
	got := ntfsz(t, exitOK, "stat", imageFile(t, m.Bytes), "--at", at, "--format", "csv")
	if strings.Count(got, "\n/Users/ann/photo.jpg,") != 1 || strings.Count(got, "\n/Logs/other.jpg,") != 1 {
		t.Errorf("got\n%s", got)
	}
}
