package index

import (
	"github.com/rhumbdb/rhumb/geo"
	"github.com/rhumbdb/rhumb/pager"
)

// Node is a node of a tree, as its parent describes it.
type Node struct {
	Box   geo.Box // covers every entry below; it may be infinite
	Page  pager.PageID
	Level int // 0 is a leaf
	Tree  int // which tree, in a kind made of several
}

// Walker is an Index whose nodes can be read one at a time, as joins and
// pictures of the index do. The reader counts the pages.
type Walker interface {
	// Roots returns the root of each tree that has entries. It reads no page.
	// With several roots, entries may lack coordinates, as in a [Hit].
	Roots() []Node

	// Children appends to dst the children of a node above the leaves.
	Children(r *pager.Reader, n Node, dst []Node) ([]Node, error)

	// Entries appends to dst the entries of a leaf.
	Entries(r *pager.Reader, leaf Node, dst []Entry) ([]Entry, error)
}
