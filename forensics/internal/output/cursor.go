package output

import (
	"os"
	"strings"
)

// A cursor keeps the folders on the way to one folder open. os.Root opens every
// folder of a path for each call, which costs more than writing a small file does.
type cursor struct {
	top   *os.Root
	path  string // of the last of roots, with a final slash
	roots []*os.Root
	file  *os.File // the last of roots, once asked for
}

// open returns a folder, which stays open until the cursor moves on.
func (c *cursor) open(folder string) (*os.Root, error) {
	if folder += "/"; folder == "./" {
		folder = ""
	}
	for !strings.HasPrefix(folder, c.path) {
		c.up()
	}
	for c.path != folder {
		name, _, _ := strings.Cut(folder[len(c.path):], "/")
		root, err := c.current().OpenRoot(name)
		if err != nil {
			return nil, err
		}
		c.closeFile()
		c.roots, c.path = append(c.roots, root), folder[:len(c.path)+len(name)+1]
	}
	return c.current(), nil
}

// openFile is open, for calls that need a descriptor.
func (c *cursor) openFile(folder string) (*os.File, error) {
	root, err := c.open(folder)
	if err == nil && c.file == nil {
		c.file, err = root.OpenFile(".", os.O_RDONLY|openNoPoll, 0)
	}
	return c.file, err
}

func (c *cursor) current() *os.Root {
	if len(c.roots) == 0 {
		return c.top
	}
	return c.roots[len(c.roots)-1]
}

func (c *cursor) up() {
	c.closeFile()
	c.current().Close()
	c.roots, c.path = c.roots[:len(c.roots)-1], c.path[:strings.LastIndexByte(c.path[:len(c.path)-1], '/')+1]
}

func (c *cursor) closeFile() {
	if c.file != nil {
		c.file.Close()
		c.file = nil
	}
}

func (c *cursor) close() {
	for c.closeFile(); len(c.roots) > 0; {
		c.up()
	}
}
