package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const helpWidth = 80

// The headings under which the help lists flags, in order.
const (
	ownSection       = "Flags:"
	selectionSection = "Choosing files:"
	volumeSection    = "Choosing the volume:"

	sectionKey = "section"
)

// writeUsage is no template, since text/template keeps the linker from dropping
// unused methods, which doubles the program and slows its start.
func writeUsage(cmd *cobra.Command) error {
	line := cmd.UseLine()
	if cmd.HasAvailableSubCommands() {
		line = cmd.CommandPath() + " COMMAND"
	}
	text := "Usage:\n  " + line + "\n"
	if cmd.HasExample() {
		text += "\nExamples:\n" + cmd.Example + "\n"
	}
	for _, group := range append(slices.Clip(cmd.Groups()), &cobra.Group{Title: "Other commands:"}) {
		heading := "\n" + group.Title + "\n"
		for _, sub := range cmd.Commands() {
			if sub.GroupID == group.ID && sub.IsAvailableCommand() {
				text, heading = text+heading+fmt.Sprintf("  %-*s %s\n", sub.NamePadding(), sub.Name(), sub.Short), ""
			}
		}
	}
	if text += flagSections(cmd.LocalFlags()); cmd.HasAvailableSubCommands() {
		text += "\nRun '" + cmd.CommandPath() + " COMMAND --help' for a command's flags and examples.\n"
	}
	_, err := io.WriteString(cmd.OutOrStderr(), text)
	return err
}

// addSection adds flags that the help lists under a heading. The command's own
// flag of the same name wins.
func addSection(cmd *cobra.Command, heading string, set *pflag.FlagSet) {
	set.SortFlags = false
	set.VisitAll(func(f *pflag.Flag) { f.Annotations = map[string][]string{sectionKey: {heading}} })
	cmd.Flags().AddFlagSet(set)
}

func flagSections(all *pflag.FlagSet) string {
	var text strings.Builder
	for _, heading := range []string{ownSection, selectionSection, volumeSection} {
		section := new(pflag.FlagSet)
		all.VisitAll(func(f *pflag.Flag) {
			if cmp.Or(cmp.Or(f.Annotations[sectionKey]...), ownSection) == heading {
				section.AddFlag(f)
			}
		})
		if section.HasAvailableFlags() {
			text.WriteString("\n" + heading + "\n" + section.FlagUsagesWrapped(helpWidth))
		}
	}
	return text.String()
}
