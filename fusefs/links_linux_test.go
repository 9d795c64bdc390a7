package fusefs_test

import (
	"os"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/fusefs"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

func TestAnAssumedDriveLetterIsLogged(t *testing.T) {
	m := mount(t, testimage.Bytes(t, "features"), fusefs.Options{})
	if _, err := os.Stat(m.path("links/junction/text-1")); err != nil || !strings.Contains(m.logged(), "/links/junction: note: the link leads to drive C:") {
		t.Errorf("%v; log: %s", err, m.logged())
	}
}
