package rstar_test

import (
	"testing"

	"github.com/rhumbdb/rhumb/index"
	"github.com/rhumbdb/rhumb/index/indextest"
	"github.com/rhumbdb/rhumb/rstar"
)

func TestContract(t *testing.T) {
	indextest.Run(t, rstar.Kind(), indextest.Options{})
}

func TestContractQuadratic(t *testing.T) {
	indextest.Run(t, rstar.Kind(), indextest.Options{Params: index.Params{"split": "quadratic"}})
}
