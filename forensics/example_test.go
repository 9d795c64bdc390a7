package forensics_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/forensics"
	"github.com/ntfsz/ntfsz/ntfs"
)

func ExampleTable() {
	image, err := disk.Open("../testdata/images/sample.img", disk.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer image.Close()
	volume, _ := ntfs.Open(image, image.Size())

	opts := forensics.TableOptions{Selection: forensics.Selection{Patterns: []string{"*.{exe,log}"}}}
	err = forensics.Table(context.Background(), volume, opts, func(r *forensics.TableRow) error {
		_, err := fmt.Println(r.Path, r.Algorithm, r.Size)
		return err
	})
	fmt.Println(err)
	// Output:
	// /Logs/server.log lznt1 300000
	// /Windows/editor.exe xpress4k 120000
	// <nil>
}
