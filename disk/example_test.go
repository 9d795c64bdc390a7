package disk_test

import (
	"fmt"
	"io"
	"log"

	"github.com/ntfsz/ntfsz/disk"
)

func ExampleOpen() {
	image, err := disk.Open("laptop.E01", disk.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer image.Close()

	partitions, err := image.Partitions()
	if err != nil {
		log.Print(err)
	}
	for _, p := range partitions {
		if p.Content == disk.NTFS {
			volume := io.NewSectionReader(image, p.Offset, p.Size)
			fmt.Println("partition", p.Number, "has an NTFS volume of", volume.Size(), "bytes")
		}
	}
}
