//go:build !purego

package lz

import "golang.org/x/sys/cpu"

func init() { UseAssembly = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 }
