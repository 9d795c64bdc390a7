package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/codec"
)

var codecColumns = []render.Column[codec.Codec]{
	{Name: "name", Title: "NAME", Value: func(c *codec.Codec) render.Cell { return render.Text(c.Name) }},
	{Name: "compress", Title: "COMPRESS", Value: func(c *codec.Codec) render.Cell { return render.Bool(c.Encoder != nil) }},
	{Name: "decompress", Title: "DECOMPRESS", Value: func(c *codec.Codec) render.Cell { return render.Bool(c.Decoder != nil) }},
	{Name: "needs_size", Title: "NEEDS SIZE", Value: func(c *codec.Codec) render.Cell { return render.Bool(c.NeedsSize) }},
	{Name: "summary", Title: "FORMAT", Long: true, Value: func(c *codec.Codec) render.Cell { return render.Text(c.Summary) }},
}

func codecsCommand(a *app) *cobra.Command {
	var format formatFlags
	cmd := &cobra.Command{
		Use:   "codecs",
		Short: "List the formats of compress and decompress",
		Long: `List the formats that compress and decompress take. One that needs a size does
not record how long its plain data is, so decompress must be given --size.`,
		Example: `  ntfsz codecs
  ntfsz codecs --format jsonl`,
		Args: arguments(0),
		RunE: func(*cobra.Command, []string) error { return writeTable(a, format, codecColumns, codec.List()) },
	}
	format.register(cmd)
	_ = cmd.Flags().MarkHidden("bytes") // no column is a size
	return cmd
}

// codecFlags are those that compress and decompress share.
type codecFlags struct {
	name, output string
	force        bool
	names        []string // of the codecs that suit the command
}

func (f *codecFlags) register(cmd *cobra.Command, suits func(codec.Codec) bool) {
	for _, c := range codec.List() {
		if suits(c) {
			f.names = append(f.names, c.Name)
		}
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.name, "codec", "c", "", "the format's `name`, as \"ntfsz codecs\" lists it")
	flags.StringVarP(&f.output, "output", "o", "", "write to this `file`, not to standard output")
	flags.BoolVarP(&f.force, "force", "f", false, "replace an existing file, or write binary data to a terminal")
	_ = cmd.RegisterFlagCompletionFunc("codec", cobra.FixedCompletions(f.names, cobra.ShellCompDirectiveNoFileComp))
}

func (f *codecFlags) codec() (codec.Codec, error) {
	if f.name == "" {
		return codec.Codec{}, usagef("-c CODEC is missing; use one of %s", strings.Join(f.names, ", "))
	}
	c, err := codec.Lookup(f.name)
	if err != nil {
		return c, usageError{err}
	}
	return c, nil
}
