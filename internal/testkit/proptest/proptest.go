// Package proptest keeps property tests repeatable and short.
package proptest

import (
	"flag"
	"strconv"
	"testing"

	_ "pgregory.net/rapid" // for its flags
)

// Main is TestMain for a package whose properties each get checks cases. For a
// longer search, pass -rapid.seed and -rapid.checks.
func Main(m *testing.M, checks int) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(checks), "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}
