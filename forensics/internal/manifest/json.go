package manifest

import (
	"encoding/json"
	"strconv"

	"github.com/ntfsz/ntfsz/internal/display"
	"github.com/ntfsz/ntfsz/ntfs"
)

// An object is text that ends inside a JSON object, ready for more members.
type object []byte

func (o object) key(name string) []byte {
	if o[len(o)-1] != '{' {
		o = append(o, ',')
	}
	return append(append(append(o, '"'), name...), '"', ':')
}

func (o *object) number(name string, n int64) { *o = strconv.AppendInt(o.key(name), n, 10) }
func (o *object) text(name, s string)         { *o = display.AppendJSON(o.key(name), s) }

func (o *object) optional(name, s string) {
	if s != "" {
		o.text(name, s)
	}
}

func (o *object) time(name string, t ntfs.Time) {
	*o, _ = t.AppendText(append(o.key(name), '"'))
	*o = append(*o, '"')
}

func (o *object) times(name string, t *ntfs.Times) {
	if t != nil {
		*o = AppendTimes(o.key(name), *t)
	}
}

// AppendTimes appends times as a row has them.
func AppendTimes(b []byte, t ntfs.Times) []byte {
	o := object(append(b, '{'))
	o.time("created", t.Created)
	o.time("modified", t.Modified)
	o.time("changed", t.Changed)
	o.time("accessed", t.Accessed)
	return append(o, '}')
}

// appendList leaves out an empty list.
func appendList[T Damage | Oddity | SlackRange | uint64](o *object, name string, list []T) {
	if len(list) > 0 {
		text, _ := json.Marshal(list) // none of these types can fail
		*o = append(o.key(name), text...)
	}
}
