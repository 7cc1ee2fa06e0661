// Package alloctest counts allocations in a way that holds under the race detector.
package alloctest

import "testing"

// Fewest gives the allocations of the best of many calls of f. An average would
// vary, because the race detector empties pools at random.
func Fewest(f func()) float64 {
	fewest := testing.AllocsPerRun(1, f)
	for range 50 {
		fewest = min(fewest, testing.AllocsPerRun(1, f))
	}
	return fewest
}
