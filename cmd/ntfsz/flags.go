package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ntfsz/ntfsz/cmd/ntfsz/internal/render"
	"github.com/ntfsz/ntfsz/forensics"
)

// choice is a flag with a fixed set of values.
type choice struct {
	value   *string
	allowed []string
}

func addChoice(cmd *cobra.Command, value *string, name, usage string, allowed ...string) {
	cmd.Flags().Var(choice{value, allowed}, name, usage+": "+strings.Join(allowed, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(allowed, cobra.ShellCompDirectiveNoFileComp))
}

func (c choice) String() string { return *c.value }
func (choice) Type() string     { return "name" }

func (c choice) Set(value string) error {
	if !slices.Contains(c.allowed, value) {
		return fmt.Errorf("use one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = value
	return nil
}

// byteCount is a flag such as 4096, 0x1000, 64K or 1.5GiB. Units are powers of 1024.
type byteCount int64

func (b *byteCount) String() string { return strconv.FormatInt(int64(*b), 10) }
func (*byteCount) Type() string     { return "bytes" }

func (b *byteCount) Set(text string) error {
	digits, base := strings.ToUpper(text), 10
	if hex, isHex := strings.CutPrefix(digits, "0X"); isHex {
		digits, base = hex, 16
	}
	if n, err := strconv.ParseUint(digits, base, 63); err == nil {
		*b = byteCount(n)
		return nil
	}
	digits = strings.TrimSuffix(strings.TrimSuffix(digits, "B"), "I")
	number := strings.TrimRight(digits, "KMGTP")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if unit := digits[len(number):]; unit != "" {
		value = math.Ldexp(value, 10*(1+strings.Index("KMGTP", unit[:1])))
	}
	if err != nil || base != 10 || len(digits) > len(number)+1 || !(value >= 0 && value < math.MaxInt64) {
		return errors.New("give a number of bytes, such as 4096, 64K or 2G")
	}
	*b = byteCount(value)
	return nil
}

// formatFlags are those of every command that lists.
type formatFlags struct {
	format string
	bytes  bool
	bom    bool
}

// register adds --format, with the usual formats and any others, --bytes and --bom.
func (f *formatFlags) register(cmd *cobra.Command, others ...string) {
	f.format = string(render.FormatTable)
	usual := []string{f.format, string(render.FormatCSV), string(render.FormatJSONL)}
	addChoice(cmd, &f.format, "format", "output format", append(usual, others...)...)
	cmd.Flags().BoolVar(&f.bytes, "bytes", false, "show exact sizes in a table")
	cmd.Flags().BoolVar(&f.bom, "bom", false, "start CSV with a byte order mark, for Excel")
}

func (f *formatFlags) isTable() bool { return f.format == string(render.FormatTable) }

func newTable[T any](a *app, f formatFlags, columns []render.Column[T]) *render.Table[T] {
	return render.NewTable(besideProgress{a}, render.Style{
		Format: render.Format(f.format), ExactSizes: f.bytes, ByteOrderMark: f.bom,
		Width: terminalWidth(a.stdout), Colour: wantsColour(a.stdout),
	}, columns)
}

// writeTable writes rows that are all at hand.
func writeTable[T any](a *app, f formatFlags, columns []render.Column[T], rows []T) error {
	table := newTable(a, f, columns)
	for i := range rows {
		if err := table.Add(&rows[i]); err != nil {
			return err
		}
	}
	return table.Flush()
}

// jobCount is a flag that refuses negative numbers.
type jobCount int

func addJobs(cmd *cobra.Command, run *forensics.Run) {
	cmd.Flags().VarP((*jobCount)(&run.Jobs), "jobs", "j", "files to work on at once (default: one for each core)")
}

func (j *jobCount) String() string { return strconv.Itoa(int(*j)) }
func (*jobCount) Type() string     { return "int" }

func (j *jobCount) Set(text string) error {
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return errors.New("give a number of 0 or more")
	}
	*j = jobCount(n)
	return nil
}
