package kdbtree

import (
	"testing"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/index/indextest"
	"github.com/rhumbdb/rhumb/pager"
)

// bare is the kind of a tree without a payload.
func bare() index.Kind {
	kind := Kind()
	kind.Create = func(tx *pager.Tx, params index.Params) (index.Index, error) {
		opts, err := parseParams(params)
		if err != nil {
			return nil, err
		}
		opts.Payload = false
		return asIndex(Create(tx, opts))
	}
	return kind
}

func TestContract(t *testing.T) {
	upper := index.Params{"corner": "upper"}
	t.Run("upper with payload", func(t *testing.T) { indextest.Run(t, Kind(), indextest.Options{Params: upper}) })
	t.Run("lower alone", func(t *testing.T) {
		indextest.Run(t, bare(), indextest.Options{Keeps: indextest.MinX | indextest.MinY, Seed: 1})
	})
	t.Run("upper alone", func(t *testing.T) {
		indextest.Run(t, bare(), indextest.Options{Params: upper, Keeps: indextest.MaxX | indextest.MaxY, Seed: 2})
	})
}
