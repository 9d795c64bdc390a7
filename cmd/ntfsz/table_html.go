package main

import (
	"context"
	"path/filepath"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/webreport"
	"github.com/ntfsz/ntfsz/evidence"
	"github.com/ntfsz/ntfsz/forensics"
)

func (a *app) htmlTable(ctx context.Context, e *evidence.Evidence, t *tableFlags) error {
	var summary forensics.Summary
	page := webreport.New(a.stdout)
	if err := a.listedRows(ctx, e, t, &summary, func(r *tableRow) error { return page.Add(r, a.noteOf(r)) }); err != nil {
		return err
	}
	return page.Finish(webreport.Heading{Image: filepath.Base(e.Path()), Label: e.Volume().Info().Label, Version: version()}, summary.Rows())
}
