package main

import (
	_ "embed"
	"io"

	"github.com/spf13/cobra"
)

//go:embed triage.txt
var triageList string

func triageCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:   "triage",
		Short: "Print the patterns that --triage selects",
		Long: `Print the patterns that --triage selects: registry hives and their logs, event
logs, prefetch, the $MFT, the journal, browser histories, link files and more.
Save the list, change it, and give it back with --patterns-from.`,
		Example: `  ntfsz extract disk.E01 --triage -o out
  ntfsz triage > mine.txt
  ntfsz extract disk.E01 --patterns-from mine.txt --ignore-missing -o out`,
		Args: arguments(0),
		RunE: func(*cobra.Command, []string) error {
			_, err := io.WriteString(a.stdout, triageList)
			return err
		},
	}
}
