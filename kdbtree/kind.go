package kdbtree

import (
	"fmt"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/pager"
)

// Kind returns the kind "kdbtree": one tree with a payload, so that it answers
// every search exactly. It takes the parameters "max-entries" and "corner"
// ("lower" or "upper").
func Kind() index.Kind {
	return index.Kind{
		Name:    "kdbtree",
		Version: version,
		Create: func(tx *pager.Tx, params index.Params) (index.Index, error) {
			opts, err := parseParams(params)
			if err != nil {
				return nil, fmt.Errorf("kdbtree: %w", err)
			}
			return asIndex(Create(tx, opts))
		},
		Open: func(tx *pager.Tx, anchor pager.PageID) (index.Index, error) { return asIndex(Open(tx, anchor)) },
	}
}

func asIndex(t *Tree, err error) (index.Index, error) {
	if err != nil {
		return nil, err
	}
	return t, nil
}

func parseParams(params index.Params) (opts Options, err error) {
	if err := params.Allow("max-entries", "corner"); err != nil {
		return opts, err
	}
	switch corner := params["corner"]; corner {
	case "", "lower":
	case "upper":
		opts.Corner = Upper
	default:
		return opts, fmt.Errorf("%w: corner is %q, not lower or upper", index.ErrInvalid, corner)
	}
	opts.Payload = true
	opts.MaxEntries, err = params.Int("max-entries")
	return opts, err
}
