package importer

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/rhumbdb/rhumb/tools/internal/dataset"
	"github.com/rhumbdb/rhumb/tools/internal/dataset/formats"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// A source is an open file of features.
type source struct {
	dataset.Reader
	file *dataset.Input // outermost
	data *dataset.Input // unpacked
	ctx  context.Context
	stop context.CancelFunc // ends ctx, and so any read that is waiting
}

func openSource(ctx context.Context, path string, opts *Options) (_ *source, err error) {
	ctx, stop := context.WithCancel(ctx)
	s := &source{ctx: ctx, stop: stop}
	if path == Stdin {
		s.file = dataset.FromReader(ctx, "stdin", interruptible(ctx, os.Stdin))
	} else if s.file, err = dataset.OpenFile(ctx, path); err != nil {
		stop()
		return nil, err
	}
	defer func() {
		if err != nil {
			stop()
			err = errors.Join(err, s.file.Close())
		}
	}()
	reading := opts.Options
	in, format, err := formats.Detect(s.file, &reading)
	if err != nil {
		return nil, err
	}
	if named, ok := formats.ByName(opts.Format); ok {
		format = named
	}
	opts.Bar.Step("Surveying "+in.Name, "B", in.Progress)
	s.data = in
	s.Reader, err = format.Open(ctx, in, reading)
	return s, err
}

func (s *source) Close() error {
	s.stop()
	return errors.Join(s.Reader.Close(), s.file.Close())
}

// unit returns what the reader counts its progress in.
func (s *source) unit() string {
	_, total := s.Progress()
	if _, bytes := s.data.Progress(); total == bytes {
		return "B"
	}
	return "steps"
}

// Name returns the collection that a file goes into unless another is named:
// its name without its endings, made an identifier.
func Name(path string) string {
	if path == Stdin {
		return "stdin"
	}
	name := dataset.Stem(filepath.Base(path))
	for formats.IsData(name) {
		name = dataset.Stem(name)
	}
	name = strings.Join(strings.FieldsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsMark(r) && r != '_'
	}), "_")
	if name == "" || strings.IndexFunc(name, unicode.IsDigit) == 0 {
		name = "_" + name
	}
	return name
}

// inFile puts the file's name before err, unless the system has done so.
func inFile(path string, err error) error {
	if pe, ok := errors.AsType[*os.PathError](err); err == nil || ok && pe.Path == path {
		return err
	}
	if path == Stdin {
		path = "standard input"
	}
	return fmt.Errorf("%s: %w", path, err)
}
