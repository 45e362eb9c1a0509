package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime"
	"sync/atomic"
	"syscall"
)

// signals turns the first Ctrl-C or termination into a cancelled context, so
// that work rolls back and temporary files go. A second ends the process.
type signals struct {
	statement atomic.Pointer[context.CancelFunc] // if set, all that Ctrl-C cancels
}

func watchSignals() (context.Context, *signals) {
	s := new(signals)
	ctx, cancel := context.WithCancel(context.Background())
	// Unheeded, a closed pipe would kill the process before it tidied up.
	signal.Ignore(syscall.SIGPIPE)
	caught := make(chan os.Signal, 2)
	for _, sig := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(sig) { // as under nohup
			signal.Notify(caught, sig)
		}
	}
	go func() {
		defer cancel()
		for sig := range caught {
			if statement := s.statement.Load(); statement != nil && sig == os.Interrupt {
				(*statement)()
			} else if ctx.Err() == nil {
				cancel()
			} else if sig == os.Interrupt {
				os.Exit(1)
			}
		}
	}()
	return ctx, s
}

// forStatement returns a context that Ctrl-C cancels in place of the process's.
func (s *signals) forStatement(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	s.statement.Store(&cancel)
	return ctx, cancel
}

func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // on Windows
	return errors.Is(err, syscall.EPIPE) ||
		runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
