// Package e2e tests the built binary behind a real Envoy.
package e2e

import (
	"testing"

	"github.com/squidgate/squidgate/e2e/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
