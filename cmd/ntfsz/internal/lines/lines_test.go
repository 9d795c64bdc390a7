package lines

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestRead(t *testing.T) {
	got, err := Read("-", strings.NewReader("a \r\n\r\n \t\rM\xfcller"), "1252")
	if want := []Line{{"a ", "standard input", 1}, {"Müller", "standard input", 4}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	path := filepath.Join(t.TempDir(), "list")
	if err := os.WriteFile(path, []byte("a\nM\xfcller\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path, nil, ""); err == nil || !strings.HasPrefix(err.Error(), path+":2: ") || !strings.Contains(err.Error(), "--list-encoding windows-1252 or utf-16le") {
		t.Errorf("got %v", err)
	}
}
