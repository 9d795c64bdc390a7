package evidence_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
)

func TestKeysAmongOtherText(t *testing.T) {
	v := lockedSample(t, bitlockertest.ByRecovery)
	path, log := saved(t, v.Bytes), "[DEBUG] FVEK ------------\n"
	for i := 0; i < len(v.FVEK); i += 16 {
		log += fmt.Sprintf("[DEBUG] 0x%08x % x-% x \n", i, v.FVEK[i:i+8], v.FVEK[i+8:i+16])
	}
	for name, file := range map[string]string{
		"after a number that could be a group": "PC 000011 " + bitlockertest.Recovery + " 2024-01-01",
		"in spaces, between numbers":           "PC 123456 " + strings.ReplaceAll(bitlockertest.Recovery, "-", " ") + " 240101",
		"dislocker's long log":                 log + strings.Repeat("[DEBUG] Freeing pointer\n", 1<<16),
	} {
		e, err := evidence.Open(path, evidence.Options{KeyFiles: []string{saved(t, []byte(file))}})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		e.Close()
	}
}
