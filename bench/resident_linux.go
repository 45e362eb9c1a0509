package main

import (
	"os"
	"strconv"
	"syscall"
)

// peakResident gives the most memory that a process held, in MiB.
func peakResident(state *os.ProcessState) string {
	return strconv.Itoa(int(state.SysUsage().(*syscall.Rusage).Maxrss >> 10))
}
