package match

// A Level trades an encoder's speed against the size of its output.
type Level int

// The levels. Any below Default act as Fast, and any above it as Best.
const (
	Fast    Level = -1 // takes the first good match
	Default Level = 0  // searches deeper, and weighs each match against the next
	Best    Level = 1  // searches deepest, for the cheapest path through all matches
)

// Depth returns how many candidates are worth trying at one position.
func (l Level) Depth() int {
	switch {
	case l < Default:
		return 4
	case l > Default:
		return 512
	}
	return 96
}
