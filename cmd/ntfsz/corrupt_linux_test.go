package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

var corruptions = flag.Uint64("corruptions", 20, "how many corrupted images to run every command on")

const (
	memoryCapVariable = "NTFSZ_TEST_MEMORY_CAP"
	memoryCap         = 1 << 30
	timeCap           = time.Minute
)

func init() {
	beforeMain = func() {
		// The race detector maps terabytes for itself.
		info, _ := debug.ReadBuildInfo()
		if os.Getenv(memoryCapVariable) != "" && !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
			_ = syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: memoryCap, Max: memoryCap})
		}
	}
}

// shortPipe is a reader that has had enough after some megabytes, as head(1) would.
type shortPipe struct{ taken int }

func (p *shortPipe) Write(b []byte) (int, error) {
	if p.taken += len(b); p.taken > 32<<20 {
		return 0, errors.New("enough")
	}
	return len(b), nil
}

func TestEveryCommandSurvivesCorruptMetadata(t *testing.T) {
	for seed := range *corruptions {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			t.Parallel()
			image, record := imageFile(t, testimage.Corrupted(t, seed)), strconv.FormatUint(64+seed%12, 10)
			for _, command := range []string{
				"info", "ls", "ls -rl --deleted --system --streams", "ls -r --format bodyfile", "stat --record " + record, "cat --record " + record,
				"table --all --deleted --streams --system --format html", "table --depth 2", "table --chunks Logs/trace.etl",
				"extract -o out --deleted --streams --system --slack", "extract -o raw --raw --past-initialised --hash none",
				"verify --deleted", "grep -l needle --deleted --unallocated", "carve -o carved --all",
			} {
				ctx, cancel := context.WithTimeout(t.Context(), timeCap)
				args := strings.Fields(command)
				if at := slices.Index(args, "Logs/trace.etl"); at > 0 {
					args = slices.Insert(args, at, image)
				} else {
					args = append(args, image)
				}
				var stderr bytes.Buffer
				cmd := exec.CommandContext(ctx, "ntfsz", args...)
				cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = filepath.Dir(image), append(os.Environ(), memoryCapVariable+"=1"), new(shortPipe), &stderr
				err := cmd.Run()
				cancel()
				// Go ends with status 2 after a panic, or when memory runs out.
				status := cmd.ProcessState.Sys().(syscall.WaitStatus)
				if !slices.Contains([]int{exitOK, exitFailed, exitIncomplete}, status.ExitStatus()) && status.Signal() != syscall.SIGPIPE {
					t.Errorf("%s: %v\n%.3000s", command, err, &stderr)
				}
				if status.ExitStatus() == exitIncomplete && args[0] != "verify" && stderr.Len() == 0 {
					t.Errorf("%s did not name the damage", command)
				}
			}
		})
	}
}
