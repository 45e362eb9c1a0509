//go:build !linux

package main

import "os"

func peakResident(*os.ProcessState) string { return "measured on Linux only" }
