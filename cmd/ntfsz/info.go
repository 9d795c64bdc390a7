package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/internal/render"
)

func infoCommand(a *app) *cobra.Command {
	var image imageFlags
	cmd := &cobra.Command{
		Use:     "info IMAGE",
		Short:   "Show an image's container, partitions and volume",
		Example: "  ntfsz info disk.E01",
		Args:    arguments(0, "IMAGE"),
		RunE: func(_ *cobra.Command, args []string) error {
			e, err := a.open(args[0], &image)
			if err != nil {
				return err
			}
			defer e.Close()
			info := e.volume.Info()
			_, err = fmt.Fprintf(a.stdout, "Container: %s\nLabel: %s\nSize: %d\nCluster size: %d\n",
				e.image.Format(), render.Printable(info.Label), info.Size, info.ClusterSize)
			return err
		},
	}
	image.register(cmd)
	return cmd
}
