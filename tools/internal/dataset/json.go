package dataset

import "github.com/rhumbdb/rhumb/internal/jsonobj"

// AppendString appends s as a JSON string. Bytes that are not UTF-8 become
// U+FFFD, so a reader must decode or refuse them first.
func AppendString[T ~string | ~[]byte](dst []byte, s T) []byte {
	return jsonobj.AppendQuoted(dst, string(s))
}
