package main

import (
	"context"
	"path/filepath"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/webreport"
	"github.com/ntfsz/ntfsz/forensics"
)

func (a *app) htmlTable(ctx context.Context, e *evidence, t *tableFlags) error {
	var summary forensics.Summary
	page := webreport.New(a.stdout)
	if err := a.listedRows(ctx, e, t, &summary, func(r *tableRow) error { return page.Add(r, noteOf(r)) }); err != nil {
		return err
	}
	return page.Finish(webreport.Heading{Image: filepath.Base(e.path), Label: e.volume.Info().Label, Version: version()}, summary.Rows())
}
