package main

import (
	"cmp"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// idleOptions change nothing in a mount that is read-only, and holds no device
// and no set-user-ID file. mount(8) adds rw by itself.
var idleOptions = strings.Fields(`
	sloppy ro rw defaults auto noauto nofail _netdev user users nouser owner group comment nonempty loop helper uhelper
	dev nodev suid nosuid sync async dirsync atime noatime relatime norelatime strictatime diratime nodiratime lazytime
	big_writes compression nocompression delay_mtime force ignore_case inherit locale max_read no_def_opts
	recover norecover posix_nlink silent special_files user_xattr windows_names nls iocharset utf8
	remove_hiberfile hide_dot_files`)

// optionFlags gives the flags that ntfs-3g's options stand for.
var optionFlags = map[string]string{"show_sys_files": "system"}

// applyOptions turns -o into flags and permissions.
func (f *mountFlags) applyOptions(flags *pflag.FlagSet) error {
	modes := map[string]*fs.FileMode{} // by the name of the mask
	options := splitOptions(strings.Join(f.options, ","))
	for _, option := range options {
		name, value, hasValue := strings.Cut(option, "=")
		flag := flags.Lookup(cmp.Or(optionFlags[name], strings.ReplaceAll(name, "_", "-")))
		var err error
		switch {
		case name == "uid":
			f.opts.UID, err = parseID(value, userID)
		case name == "gid":
			f.opts.GID, err = parseID(value, groupID)
		case name == "umask" || name == "fmask" || name == "dmask":
			modes[name], err = parseMask(value)
		case name == "exec" || name == "noexec":
			f.opts.NoExec = name == "noexec"
		case name == "no_detach":
			f.background = false
		case name == "default_permissions":
			f.opts.GID = cmp.Or(f.opts.GID, new(uint32(os.Getegid()))) // any owner that is given is enforced
		case name == "streams_interface" && value != "xattr":
		case name == "streams_interface":
			err = usagef("streams open as FILE:STREAM, and -o streams lists them")
		case flag != nil && flag.Name != "options" && flag.Name != "help":
			if !hasValue {
				value = flag.NoOptDefVal
			}
			if err = usagef("it needs a value"); value != "" {
				err = flags.Set(flag.Name, value)
			}
		case !slices.Contains(idleOptions, name) && !strings.HasPrefix(strings.ToLower(name), "x-") && !slices.Contains(options, "sloppy"):
			err = usagef("there is no such option")
		}
		if err != nil {
			return usagef("-o %s: %v", name, err)
		}
	}
	f.opts.FileMode, f.opts.FolderMode = cmp.Or(modes["fmask"], modes["umask"]), cmp.Or(modes["dmask"], modes["umask"])
	f.admitOwner()
	return nil
}

// admitOwner lets in the user or group that root gives the files to. No one
// else gets in by that, unless a mask says so.
func (f *mountFlags) admitOwner() {
	o := &f.opts
	toUser, toGroup := o.UID != nil && *o.UID != 0, o.GID != nil && *o.GID != 0
	if o.AllowOther || os.Geteuid() != 0 || !toUser && !toGroup {
		return
	}
	admitted := fs.FileMode(0o700)
	if toGroup {
		admitted = 0o770
	}
	o.AllowOther, o.FileMode, o.FolderMode = true, cmp.Or(o.FileMode, new(0o444&admitted)), cmp.Or(o.FolderMode, new(0o555&admitted))
}

// splitOptions cuts at commas. As for mount(8), double quotes keep one in a value.
func splitOptions(list string) (options []string) {
	quoted := false
	for option := range strings.FieldsFuncSeq(list, func(r rune) bool {
		quoted = quoted != (r == '"')
		return r == ',' && !quoted
	}) {
		options = append(options, strings.ReplaceAll(option, `"`, ""))
	}
	return options
}

func parseMask(text string) (*fs.FileMode, error) {
	mask, err := strconv.ParseUint(text, 8, 9)
	if err != nil {
		return nil, usagef("expected an octal mask from 000 to 777, not %q", text)
	}
	return new(fs.ModePerm &^ fs.FileMode(mask)), nil
}

func parseID(text string, byName func(string) string) (*uint32, error) {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		id, err = strconv.ParseUint(byName(text), 10, 32)
	}
	if err != nil || id == 1<<32-1 {
		return nil, usagef("%q is neither a number nor a known name", text)
	}
	return new(uint32(id)), nil
}

func userID(name string) string {
	if u, err := user.Lookup(name); err == nil {
		return u.Uid
	}
	return ""
}

func groupID(name string) string {
	if g, err := user.LookupGroup(name); err == nil {
		return g.Gid
	}
	return ""
}

// commandLine returns the arguments of ntfsz for a process's own. They differ
// when mount(8) runs it as mount.ntfsz IMAGE DIR [-sfnv] [-o OPTIONS] [-t TYPE].
func commandLine(process []string) []string {
	if filepath.Base(process[0]) != "mount.ntfsz" {
		return process[1:]
	}
	flags := pflag.NewFlagSet("mount.ntfsz", pflag.ContinueOnError)
	flags.Usage = func() {}
	options := flags.StringArrayP("options", "o", nil, "")
	sloppy, fake := flags.BoolP("sloppy", "s", false, ""), flags.BoolP("fake", "f", false, "")
	flags.BoolP("no-mtab", "n", false, "")
	flags.BoolP("verbose", "v", false, "")
	flags.StringP("types", "t", "", "")
	args := []string{"mount", "--background"}
	if flags.Parse(process[1:]) != nil {
		return append(args, process[1:]...) // for the command to take, or to refuse
	}
	if *sloppy {
		*options = append(*options, "sloppy")
	}
	if *fake {
		args = append(args, "--fake")
	}
	return slices.Concat(args, []string{"-o", strings.Join(*options, ","), "--"}, flags.Args())
}
