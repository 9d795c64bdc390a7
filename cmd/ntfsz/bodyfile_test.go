package main

import (
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// fls -m gives a name's times once, however many streams the file has.
func TestAStreamHasNoFileNameLine(t *testing.T) {
	got := ntfsz(t, exitOK, "ls", imageFile(t, testimage.Bytes(t, "features")), "lznt1/text-100", "--streams", "--format", "bodyfile")
	if strings.Count(got, fileNameNote) != 1 || !strings.Contains(got, "/text-100"+fileNameNote) || !strings.Contains(got, "/text-100:notes|") {
		t.Errorf("got\n%s", got)
	}
}
