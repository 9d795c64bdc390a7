package codectest

import (
	"bytes"
	"testing"

	"github.com/ntfsz/ntfsz/internal/testkit/peers"
	"github.com/ntfsz/ntfsz/internal/testkit/testenv"
)

// StartPeer runs an independent codec until the test ends.
func StartPeer(tb testing.TB, codec peers.Codec) *peers.Peer {
	tb.Helper()
	peer, err := peers.Start(tb.TempDir(), codec)
	if err != nil {
		testenv.Missing(tb, testenv.NeedTools, err.Error())
	}
	tb.Cleanup(func() { peer.Close() })
	return peer
}

// ExpectOfPeer checks that an independent decoder reads a stream as its plain bytes.
func ExpectOfPeer(tb testing.TB, peer *peers.Peer, v Vector) {
	tb.Helper()
	if got, err := peer.Decompress(v.Packed, len(v.Plain)); err != nil || !bytes.Equal(got, v.Plain) {
		tb.Errorf("%s: the peer's output is wrong: %d of %d bytes, error %v", v.Name, len(got), len(v.Plain), err)
	}
}

// PeerVectors returns what an independent encoder writes for inputs of many sizes up to maxSize.
func PeerVectors(tb testing.TB, codec peers.Codec, maxSize int) (vectors []Vector) {
	tb.Helper()
	peer, rng := StartPeer(tb, codec), NewRand(maxSize)
	for size := maxSize; size > 200; size = size * 7 / 8 {
		plain := Mixed(rng, size)
		packed, err := peer.Compress(plain)
		if err != nil {
			tb.Fatal(err)
		}
		vectors = append(vectors, Vector{codec.Library, packed, plain})
	}
	return vectors
}
