//go:build linux

package main

func peerRows() []row {
	const mail, address = `[a-z0-9._]+@[a-z0-9]+\.(com|org)`, `[0-9]{1,3}(\.[0-9]{1,3}){3}`
	sevenZip := extraction("lznt1", "", "7zz", "x", "-bso0", "-bsp0", "-o"+output(), image("lznt1"), "go")
	lowntfs := func(name string, work mountWork) side { return mounted(name, work, "lowntfs-3g", "-o", "ro,no_detach") }
	return []row{
		{"extract lznt1.img, --hash none", "7-Zip", []string{"lznt1"}, sevenZip, extract("lznt1", "none"), "2x"},
		{"extract lznt1.img, SHA-256", "7-Zip", []string{"lznt1"}, sevenZip, extract("lznt1", "sha256"), "1.5x"},
		{"extract xpress4k.img, --hash none", "7-Zip on lznt1.img", []string{"lznt1", "xpress4k"}, sevenZip, extract("xpress4k", "none"), "1.3x"},
		{"extract lzx.img, --hash none", "7-Zip on lznt1.img", []string{"lznt1", "lzx"}, sevenZip, extract("lzx", "none"), "1.3x"},
		{"extract lznt1.E01, SHA-256", "tsk_recover", []string{"lznt1.E01"},
			extraction("lznt1", "", "tsk_recover", "-a", image("lznt1.E01"), output()), extract("lznt1.E01", "sha256"), "1.5x"},
		{"cat of big.img's file", "7zz e -so", []string{"big"}, catting("big", "7zz", "e", "-so", image("big"), bigFile), cat("big"), "4x, 64 MiB"},
		{"ls -rl of many.img as CSV", "ntfsls -Rl", []string{"many"}, listing("many", "ntfsls", "-Rl", image("many")), ls("many"), "3x, 128 MiB"},
		{"table --all of many.img as CSV", "ntfsls -Rl", []string{"many"}, listing("many", "ntfsls", "-Rl", image("many")), table("many"), "128 MiB"},
		{"mount: read big.img's file", "lowntfs-3g", []string{"big"}, lowntfs("big", readBig), mount("big", readBig), "5x"},
		{"mount: 5,000 random 4 KiB reads of it", "lowntfs-3g", []string{"big"}, lowntfs("big", readRandomly), mount("big", readRandomly), "1.5x"},
		{"mount: tar of lznt1.img", "lowntfs-3g", []string{"lznt1"}, lowntfs("lznt1", tarAll), mount("lznt1", tarAll), "2x"},
		{"mount: find with sizes over many.img", "ntfs-3g", []string{"many"},
			mounted("many", findAll, "ntfs-3g", "-o", "ro,no_detach"), mount("many", findAll), "3x"},
		{"grep for a literal in lznt1.img", "ntfsz verify", []string{"lznt1"},
			quiet(program(), "verify", image("lznt1"), "go"), searching("lznt1", "ErrUnexpectedEOF"), "0.67x"},
		{"grep -E for mail addresses in lznt1.img", "ripgrep over the tree", []string{"lznt1"}, ripgrep(mail), searchingRegexp("lznt1", mail), "0.33x"},
		{"grep -E for IP addresses in lznt1.img", "ripgrep over the tree", []string{"lznt1"}, ripgrep(address), searchingRegexp("lznt1", address), "0.33x"},
		{"snapshot: open it, for one small file", "the live volume", []string{"shadowed"}, quiet(program(), "cat", image("shadowed"), "go/VERSION"),
			quiet(program(), "cat", image("shadowed"), "go/VERSION", "--snapshot", "1"), "1 s, 100 MiB"},
		{"snapshot: verify shadowed.img", "the live volume", []string{"shadowed"},
			verifying("shadowed"), quiet(program(), "verify", image("shadowed"), "--snapshot", "1"), "0.8x, once it is open"},
		{"snapshot: extract shadowed.img", "the live volume", []string{"shadowed"}, extract("shadowed", "sha256"),
			extraction("shadowed", "files", program(), "extract", image("shadowed"), "--snapshot", "1", "-o", output()), "0.8x, once it is open"},
		{"scan big.img", "reading it with dd", []string{"big"}, reading("big"), scanning("big"), "0.8x"},
		{"scan many.img", "reading it with dd", []string{"many"}, reading("many"), scanning("many"), "0.8x"},
		{"carve 1 GiB of random data", "reading it with dd", []string{"random"}, reading("random"), carvingNothing("random"), "0.5x"},
	}
}

func growthRows() []row {
	files, size, aged := []string{"many", "many10"}, []string{"big", "big10"}, []string{"aged", "aged10"}
	return []row{
		{"ls -rl as CSV", "2,000,000 files", files, ls("many10"), ls("many"), "about 10x"},
		{"table --all as CSV", "2,000,000 files", files, table("many10"), table("many"), "about 10x"},
		{"mount until ready", "2,000,000 files", files, mount("many10", nil), mount("many", nil), "about 1x"},
		{"cat", "a file of 10 GiB", size, cat("big10"), cat("big"), "about 10x"},
		{"extract aged.img", "each file ten times as long", aged, extract("aged10", "sha256"), extract("aged", "sha256"), "the same memory"},
		{"verify aged.img", "each file ten times as long", aged, verifying("aged10"), verifying("aged"), "the same memory"},
		{"verify big.img", "a file of 10 GiB", size, verifying("big10"), verifying("big"), "the same memory"},
		// Not extract: two million files on tmpfs take more memory than the machine may have.
		{"verify many.img", "2,000,000 files", files, verifying("many10"), verifying("many"), "about 10x"},
	}
}

func extract(name, hash string) side {
	return extraction(name, "files", program(), "extract", image(name), "-o", output(), "--hash", hash)
}

func verifying(name string) side { return quiet(program(), "verify", image(name)) }

func reading(name string) side  { return quiet("dd", "if="+image(name), "of=/dev/null", "bs=256K") }
func scanning(name string) side { return quiet(program(), "info", "--scan", image(name)) }

func cat(name string) side { return catting(name, program(), "cat", image(name), bigFile) }
func ls(name string) side {
	return listing(name, program(), "ls", "-rl", "--format", "csv", image(name))
}

func table(name string) side {
	return listing(name, program(), "table", "--all", "--format", "csv", image(name))
}

func mount(name string, work mountWork) side { return mounted(name, work, program(), "mount") }
