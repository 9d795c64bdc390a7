//go:build packaging

package main

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// This command is behind a tag so that releases do not carry a Markdown renderer.
func init() { commandGroups[0].commands = append(commandGroups[0].commands, packageCommand) }

func packageCommand(*app) *cobra.Command {
	return &cobra.Command{
		Use:    "package DIR",
		Short:  "Write the man pages and shell completions of a release",
		Hidden: true,
		Args:   arguments(0, "DIR"),
		RunE: func(cmd *cobra.Command, args []string) error {
			root, man, completions := cmd.Root(), filepath.Join(args[0], "man"), filepath.Join(args[0], "completions")
			err := cmp.Or(os.MkdirAll(man, 0o777), os.MkdirAll(completions, 0o777),
				root.GenBashCompletionFileV2(filepath.Join(completions, "ntfsz.bash"), true),
				root.GenZshCompletionFile(filepath.Join(completions, "_ntfsz")),
				root.GenFishCompletionFile(filepath.Join(completions, "ntfsz.fish"), true),
				root.GenPowerShellCompletionFileWithDesc(filepath.Join(completions, "ntfsz.ps1")))
			root.DisableAutoGenTag = true
			for _, c := range append(root.Commands(), root) {
				c.Long = asMarkdown(c.Long)
			}
			return cmp.Or(err, doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "ntfsz", Manual: "User Commands"}, man))
		},
	}
}

// asMarkdown keeps globs, backslashes and indented lists as the help has them.
func asMarkdown(help string) string {
	var text strings.Builder
	for line := range strings.Lines(help) {
		if strings.HasPrefix(line, "  ") {
			text.WriteString("  " + line)
		} else {
			text.WriteString(strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`).Replace(line))
		}
	}
	return text.String()
}
