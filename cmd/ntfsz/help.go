package main

import (
	"cmp"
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

const usageTemplate = `Usage:
  {{if .HasAvailableSubCommands}}{{.CommandPath}} COMMAND{{else}}{{.UseLine}}{{end}}
{{- if .HasExample}}

Examples:
{{.Example}}{{end}}
{{- $commands := .Commands}}{{range $group := .Groups}}

{{.Title}}{{range $commands}}{{if and (eq .GroupID $group.ID) .IsAvailableCommand}}
  {{rpad .Name .NamePadding}} {{.Short}}{{end}}{{end}}{{end}}
{{- if and .HasAvailableSubCommands (not .AllChildCommandsHaveGroup)}}

Other commands:{{range $commands}}{{if and (eq .GroupID "") .IsAvailableCommand}}
  {{rpad .Name .NamePadding}} {{.Short}}{{end}}{{end}}{{end}}
{{flagSections .LocalFlags}}
{{- if .HasAvailableSubCommands}}
Run '{{.CommandPath}} COMMAND --help' for a command's flags and examples.
{{end}}`

func init() { cobra.AddTemplateFunc("flagSections", flagSections) }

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
