package fusefs_test

import (
	"log"
	"os"

	"github.com/ntfsz/ntfsz/disk"
	"github.com/ntfsz/ntfsz/fusefs"
	"github.com/ntfsz/ntfsz/ntfs"
)

func ExampleMount() {
	image, err := disk.Open("volume.E01", disk.Options{})
	if err != nil {
		log.Fatal(err)
	}
	volume, err := ntfs.Open(image, image.Size())
	if err != nil {
		log.Fatal(err)
	}
	server, err := fusefs.Mount(volume, os.Args[1], fusefs.Options{Log: func(err error) { log.Print(err) }})
	if err != nil {
		log.Fatal(err)
	}
	<-server.Done()
}
