//go:build linux

package bench

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// Many short rounds cancel a shared machine's drift better than a few long ones.
var rounds = flag.Int("rounds", 21, "rounds in each comparison")

const (
	// settle is the wait before a server's CPU time is read, so that its last log lines
	// and garbage collection count too.
	settle = 30 * time.Millisecond
	// Latency is timed on single requests with a pause between them.
	timedPerRound, pause = 20, 3 * time.Millisecond
)

// entrant is one row of a comparison.
type entrant struct {
	name     string
	pids     []int // the processes whose CPU time counts
	perRound int
	callers  int // who share a round, if not the usual number
	// request makes the request with the number i, and fails on a wrong answer.
	request func(i int) error
	// isBase is set if this row and those below it are held to it, and not to the first.
	isBase bool
}

func (e entrant) asBase() entrant {
	e.isBase = true
	return e
}

// series holds one figure for each round.
type series []float64

// round returns the microseconds of CPU time that each process took for a request.
func (e entrant) round(b *testing.B) []float64 {
	before := make([]time.Duration, len(e.pids))
	for i, pid := range e.pids {
		before[i] = cpuTime(b, pid)
	}
	inParallel(b, cmp.Or(e.callers, callers), e.perRound, e.request)
	time.Sleep(settle)

	spent := make([]float64, len(e.pids))
	for i, pid := range e.pids {
		spent[i] = float64(cpuTime(b, pid)-before[i]) / float64(time.Microsecond) / float64(e.perRound)
	}
	return spent
}

// row is an entrant, and the microseconds that its requests took.
type row struct {
	entrant
	base      *row
	cpu       series
	byProcess []series
	latencies series
}

// measure runs the entrants in alternating rounds, so that the machine's drift falls
// on all alike.
func measure(b *testing.B, entrants []entrant) []*row {
	rows := make([]*row, len(entrants))
	for i, e := range entrants {
		e.round(b) // to warm up
		rows[i] = &row{entrant: e, cpu: make(series, *rounds), byProcess: make([]series, len(e.pids))}
		if rows[i].base = rows[i]; i > 0 && !e.isBase {
			rows[i].base = rows[i-1].base
		}
	}
	for round := range *rounds {
		for turn := range rows {
			r := rows[(turn+round)%len(rows)]
			for process, spent := range r.round(b) {
				r.cpu[round] += spent
				r.byProcess[process] = append(r.byProcess[process], spent)
			}
		}
	}
	return rows
}

// cpuCells give a row's name, each process's CPU time, and the ratio to its base.
func (r *row) cpuCells() string {
	var times []string
	for _, spent := range r.byProcess {
		times = append(times, figure(percentile(spent, 50)))
	}
	ratio := "1"
	if r != r.base {
		ratio = r.cpu.over(r.base.cpu).String()
	}
	return fmt.Sprintf("| %s | %s µs | %s |", r.name, strings.Join(times, " + "), ratio)
}

// compare prints a table of the CPU time and the memory of single servers.
func compare(b *testing.B, entrants ...entrant) []*row {
	rows := measure(b, entrants)
	fmt.Print("\n| Case | CPU time | Ratio | Peak memory |\n|---|---|---|---|\n")
	for _, r := range rows {
		fmt.Printf("%s %.0f MiB |\n", r.cpuCells(), peakMiB(b, r.pids[0]))
	}
	return rows
}

// compareWithLatency prints a table of CPU time and latency. The order within a turn
// is shuffled, so that none always follows the slowest.
func compareWithLatency(b *testing.B, entrants ...entrant) {
	rows, order := measure(b, entrants), rand.New(rand.NewPCG(1, 1))
	for turn := range *rounds * timedPerRound {
		for _, i := range order.Perm(len(rows)) {
			if r := rows[i]; turn%timedPerRound < r.perRound {
				r.latencies = append(r.latencies, timed(b, r.request, 1+turn%r.perRound))
			}
		}
	}
	fmt.Print("\n| Case | CPU time | Ratio | Median latency | Ratio |\n|---|---|---|---|---|\n")
	for _, r := range rows {
		median := percentile(r.latencies, 50)
		fmt.Printf("%s %s µs | %s |\n", r.cpuCells(), figure(median), ratioFigure(median/percentile(r.base.latencies, 50)))
	}
}

// timed pauses, and then gives the microseconds that one request takes.
func timed(b *testing.B, request func(int) error, i int) float64 {
	time.Sleep(pause)
	sent := time.Now()
	check(b, request(i))
	return float64(time.Since(sent)) / float64(time.Microsecond)
}

func (s series) over(base series) series {
	ratios := slices.Clone(s)
	for round := range ratios {
		ratios[round] /= base[round]
	}
	return ratios
}

func (s series) minus(base series) series {
	differences := slices.Clone(s)
	for round := range differences {
		differences[round] -= base[round]
	}
	return differences
}

// String gives the median of ratios, and the middle half in brackets.
func (s series) String() string {
	return fmt.Sprintf("%s (%s–%s)", ratioFigure(percentile(s, 50)), ratioFigure(percentile(s, 25)), ratioFigure(percentile(s, 75)))
}

func ratioFigure(ratio float64) string {
	if ratio < 10 && ratio != 1 {
		return fmt.Sprintf("%.2f", ratio)
	}
	return figure(ratio)
}

// figure writes a whole number, with commas between the thousands.
func figure(n float64) string {
	digits := fmt.Sprintf("%.0f", n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func percentile[T float64 | time.Duration](values []T, p int) T {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*p/100]
}
