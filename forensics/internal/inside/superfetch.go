package inside

import "slices"

var superfetch = &Kind{
	name: "superfetch",
	is: func(_ string, head []byte) bool {
		// Text can start with MEMO too, but not with a size below 128 MiB after it.
		return len(head) > 8 && slices.Contains([]string{"MEM0", "MEMO", "MEM\xb0"}, string(head[:4])) && head[7] < 8
	},
	members: oneStreamOf("mem0"),
}
