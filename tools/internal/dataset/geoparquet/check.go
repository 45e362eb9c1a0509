package geoparquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/format"
)

const maxPageHeader, maxFooter = 16 << 20, 256 << 20

// readSchema checks the footer, whose size is in the 4 bytes before the
// closing magic, before the library sees it, and returns the schema's root.
func readSchema(file *io.SectionReader) (*node, error) {
	var tail [4]byte
	end := file.Size() - int64(len(tail)+len(magic))
	if _, err := file.ReadAt(tail[:], end); err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(tail[:]))
	if size > min(end, maxFooter) {
		return nil, fmt.Errorf("its footer claims %d bytes", size)
	}
	data := make([]byte, size)
	if _, err := file.ReadAt(data, end-size); err != nil {
		return nil, err
	}
	var footer format.FileMetaData
	if _, err := decodeThrift(data, &footer); err != nil {
		return nil, fmt.Errorf("the footer: %w", err)
	}
	parser := schemaParser{rest: footer.Schema}
	return parser.parse(nil, 0)
}

// checkPages walks the page headers of one column of a row group. The library
// takes memory on a header's word, so one damaged byte could cost gigabytes.
func checkPages(file *io.SectionReader, c *format.ColumnMetaData) error {
	at := c.DataPageOffset
	if c.DictionaryPageOffset != 0 {
		at = c.DictionaryPageOffset
	}
	if at < 0 || c.TotalCompressedSize < 0 || c.TotalCompressedSize > file.Size()-at {
		return errors.New("it lies outside the file")
	}
	for end := at + c.TotalCompressedSize; at < end; {
		h, size, err := readPageHeader(file, at, end)
		if err != nil {
			return fmt.Errorf("the page at byte %d: %w", at, err)
		}
		values := int64(max(h.DataPageHeader.V.NumValues, h.DataPageHeaderV2.V.NumValues))
		if h.CompressedPageSize < 0 || int64(h.CompressedPageSize) > end-at-size || values > c.NumValues ||
			int64(h.UncompressedPageSize) > c.TotalUncompressedSize || h.DictionaryPageHeader.V.NumValues > max(2, h.UncompressedPageSize) {
			return fmt.Errorf("the page at byte %d claims more than its column holds", at)
		}
		at += size + int64(h.CompressedPageSize)
	}
	return nil
}

// readPageHeader widens its window until the header fits: none states its size.
func readPageHeader(file *io.SectionReader, at, end int64) (h format.PageHeader, size int64, err error) {
	for window := int64(256); ; window *= 16 {
		data := make([]byte, min(window, end-at))
		if _, err := file.ReadAt(data, at); err != nil {
			return h, 0, err
		}
		if n, err := decodeThrift(data, &h); n > 0 || window >= min(maxPageHeader, end-at) {
			return h, int64(n), err
		}
	}
}
