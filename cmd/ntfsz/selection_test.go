package main

import (
	"strings"
	"testing"
	"time"
)

func TestPeriod(t *testing.T) {
	for text, want := range map[string]string{
		"2024":                         "2024-01-01T00:00:00Z 2025-01-01T00:00:00Z",
		"2024-02":                      "2024-02-01T00:00:00Z 2024-03-01T00:00:00Z",
		"2024-02-29":                   "2024-02-29T00:00:00Z 2024-03-01T00:00:00Z",
		"2024-02-29 14:30 UTC":         "2024-02-29T14:30:00Z 2024-02-29T14:31:00Z",
		"2024-02-29T14:30:05+02:00":    "2024-02-29T12:30:05Z 2024-02-29T12:30:06Z",
		"2024-02-29T14:30:05.0000001Z": "2024-02-29T14:30:05.0000001Z 2024-02-29T14:30:05.0000002Z",
		"2023-02-29":                   "", "01/02/2024": "", "0001": "", "": "",
	} {
		var p period
		got := ""
		if p.Set(text) == nil {
			got = p.start.Format(time.RFC3339Nano) + " " + p.end.Format(time.RFC3339Nano)
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestHelpFitsATerminal(t *testing.T) {
	root := new(app).rootCommand()
	for _, cmd := range append(root.Commands(), root) {
		for line := range strings.Lines(cmd.Long + "\n" + cmd.UsageString()) {
			if len([]rune(strings.TrimRight(line, "\n"))) > helpWidth {
				t.Errorf("%s: %s", cmd.Name(), line)
			}
		}
	}
}
