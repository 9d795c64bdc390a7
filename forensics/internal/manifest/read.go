package manifest

import (
	"bufio"
	"encoding/json"
	"io"
	"iter"
)

// Rows yields each row with its place. It ends at a line that is torn, or
// cannot be read or parsed, since what follows that cannot be vouched for.
func Rows(r io.Reader) iter.Seq2[*Row, Place] {
	return func(yield func(*Row, Place) bool) {
		lines := bufio.NewReader(r)
		for at := (Place{}); ; {
			line, err := lines.ReadBytes('\n')
			row := new(Row)
			at = Place{at.Offset + at.Length, int64(len(line))}
			if err != nil || json.Unmarshal(line, row) != nil || !yield(row, at) {
				return
			}
		}
	}
}
