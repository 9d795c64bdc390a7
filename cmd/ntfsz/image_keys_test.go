package main

import (
	"os"
	"slices"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/ntfsz/ntfsz/internal/testkit/bitlockertest"
	"github.com/ntfsz/ntfsz/internal/testkit/containertest"
	"github.com/ntfsz/ntfsz/internal/testkit/patch"
	"github.com/ntfsz/ntfsz/internal/testkit/testimage"
)

// lockedFiles are what the scripts in testdata/bitlocker start with.
func lockedFiles(t *testing.T) map[string][]byte {
	t.Helper()
	sample, deleted := testimage.Bytes(t, "sample"), testimage.Editable(t, "deleted")
	locked := bitlockertest.Encrypt(sample, bitlockertest.Options{Protectors: []int{
		bitlockertest.ByTPM, bitlockertest.ByRecovery, bitlockertest.ByPassword, bitlockertest.ByBEK,
	}})
	laptop := containertest.GPT(512,
		containertest.Partition{Data: locked.Bytes, GUID: containertest.BasicData}, containertest.Partition{Data: sample, GUID: containertest.BasicData})
	converting := bitlockertest.Encrypt(sample, bitlockertest.Options{
		Protectors: []int{bitlockertest.ByClearKey}, State: bitlockertest.Converting, Window: 4096,
		EncryptedSize: len(sample) - len(sample)%4096 - 8192,
	})

	// One deleted file is encrypted. The other was deleted before that, and stayed plain.
	usedSpace := bitlockertest.Encrypt(deleted.Bytes, bitlockertest.Options{Protectors: []int{bitlockertest.ByBEK}})
	for _, run := range deleted.Runs("tool.exe", patch.Data, "WofCompressedData") {
		start := run.Cluster * deleted.ClusterSize
		copy(usedSpace.Bytes[start:], deleted.Bytes[start:][:run.Count*deleted.ClusterSize])
	}
	return map[string][]byte{
		"locked.img": locked.Bytes, "unlocked.img": locked.View, "converting.img": converting.Bytes, "used-space.img": usedSpace.Bytes,
		"laptop.vhdx": containertest.VHDX(containertest.Layer{Data: laptop.Data, ID: 1}, 512).Data,
		"part.001":    locked.Bytes[:1<<20], "part.002": locked.Bytes[1<<20:],
		"key.bek": bitlockertest.BEK(), "key.txt": bitlockertest.RecoveryFile(bitlockertest.Recovery),
		"typo.txt": bitlockertest.RecoveryFile("1" + bitlockertest.Recovery[1:]), "wrong.fvek": slices.Repeat([]byte{0x80, 1}, 16),
	}
}

func TestBitLockerScripts(t *testing.T) {
	files := lockedFiles(t)
	commands := scriptCommands(t)
	// `given FILE...` writes those of lockedFiles.
	commands["given"] = func(ts *testscript.TestScript, _ bool, names []string) {
		for _, name := range names {
			ts.Check(os.WriteFile(ts.MkAbs(name), files[name], 0o666))
		}
	}
	testscript.Run(t, testscript.Params{Dir: "testdata/bitlocker", Cmds: commands, Setup: func(env *testscript.Env) error {
		env.Setenv("RECOVERY", bitlockertest.Recovery)
		return nil
	}})
}
