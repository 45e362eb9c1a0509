package rstar_test

import (
	"errors"
	"testing"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/index/indextest"
	"github.com/rhumbdb/rhumb/pager"
	"github.com/rhumbdb/rhumb/rstar"
)

func TestContract(t *testing.T) {
	indextest.Run(t, rstar.Kind(), indextest.Options{})
}

func TestContractQuadratic(t *testing.T) {
	indextest.Run(t, rstar.Kind(), indextest.Options{Params: index.Params{"split": "quadratic"}})
}

func TestContractOnOneAxis(t *testing.T) {
	for axis, keeps := range map[rstar.Axis]indextest.Coordinates{
		rstar.XAxis: indextest.MinX | indextest.MaxX,
		rstar.YAxis: indextest.MinY | indextest.MaxY,
	} {
		kind := rstar.Kind()
		kind.Create = func(tx *pager.Tx, params index.Params) (index.Index, error) {
			most, err := params.Int("max-entries")
			if err = errors.Join(err, params.Allow("max-entries")); err != nil {
				return nil, err
			}
			return rstar.Create(tx, rstar.Options{Axis: axis, MaxEntries: most})
		}
		indextest.Run(t, kind, indextest.Options{Keeps: keeps})
	}
}
