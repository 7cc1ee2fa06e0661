package server

// heapFloor is never touched, so it takes no real memory. The collector counts
// it as live, and so lets that much more garbage gather between runs. With a
// small policy the live heap is a few megabytes, and it would otherwise run
// dozens of times a second under load. A larger GOGC would have the same
// effect there, but would multiply the memory that a large policy takes.
var heapFloor []byte

// keepHeapFloor leaves an operator's own tuning alone.
func keepHeapFloor(environment map[string]string) {
	if environment["GOGC"] == "" && environment["GOMEMLIMIT"] == "" {
		heapFloor = make([]byte, 10<<20)
	}
}
