package evidence_test

import (
	"fmt"
	"io/fs"
	"log"

	"github.com/ntfsz/ntfsz/evidence"
)

func ExampleOpen() {
	e, err := evidence.Open("../testdata/images/sample.img", evidence.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	content, err := fs.ReadFile(e.Volume(), "Users/ann/notes.txt")
	fmt.Printf("%q %v\n", content, err)
	// Output: "The key is under the mat.\n" <nil>
}
