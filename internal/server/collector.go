package server

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// heapFloorBytes are kept alive and never touched, so they take no real pages. The
	// collector counts them as live, and so lets that much more garbage gather between
	// runs. With a small policy it would otherwise run dozens of times a second under
	// load. A larger GOGC would do the same, but would multiply a large policy's memory.
	heapFloorBytes = 5 << 20
	// floorBytesPerAPI are added for each API, since each makes every run longer.
	floorBytesPerAPI = 192 << 10
	// softLimitBytes leaves room within the 512 MiB that the chart gives the gate.
	softLimitBytes = 400 << 20
)

// tuneCollector runs from when the policies have loaded until the process ends. Left
// alone, the collector lets the heap grow to twice what is in use, which under
// overload is too much.
func tuneCollector(apis int) {
	floor, atStart := make([]byte, heapFloorBytes+apis*floorBytesPerAPI), memoryInUse()
	for ticks := time.Tick(time.Second); ; <-ticks {
		debug.SetMemoryLimit(memoryLimit(atStart, memoryInUse()))
		runtime.KeepAlive(floor)
	}
}

// memoryLimit takes no room from policies that need more by themselves, and always
// leaves enough that the collector can pause.
func memoryLimit(atStart, now int64) int64 { return max(softLimitBytes, 3*atStart, now/2*3) }

func memoryInUse() int64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() + samples[1].Value.Uint64()) //nolint:gosec // far from overflow
}
