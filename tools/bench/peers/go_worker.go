// The `churn` and `aging` of tools/workloads/rings.h on Go's collector, with its default settings.
// It takes the arguments, and prints the figures, of tools/bench/job.h.
package main

import (
	"flag"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sort"
	"strings"
	"sync"
	"time"
)

const (
	ringNodes       = 10
	ringsPerRequest = 10
)

type node struct{ left, right *node }

type job struct {
	size, count, threads int
	seconds              float64
}

// SplitMix64, as the other workers have.
type random uint64

func mix(bits uint64) uint64 {
	bits = (bits ^ bits>>30) * 0xBF58476D1CE4E5B9
	bits = (bits ^ bits>>27) * 0x94D049BB133111EB
	return bits ^ bits>>31
}

func (r *random) below(bound int) int {
	*r += 0x9E3779B97F4A7C15
	return int((mix(uint64(*r)) >> 32) * uint64(bound) >> 32)
}

func expect(holds bool, fault string) {
	if !holds {
		fmt.Fprintf(os.Stderr, "%s: %s\n", os.Args[0], fault)
		os.Exit(1)
	}
}

func makeRing() *node {
	first := &node{}
	last := first
	for made := 1; made < ringNodes; made++ {
		last = &node{left: last}
	}
	first.left = last
	return first
}

func isRing(first *node) bool {
	at := first
	for steps := 1; at != nil && steps <= ringNodes; steps++ {
		if at = at.left; at == first {
			return steps == ringNodes
		}
	}
	return false
}

// Nodes, shuffled, then joined as a binary tree whose leaves point at random nodes.
func makeLiveGraph(size int) *node {
	if size == 0 {
		return nil
	}
	nodes := make([]*node, size)
	for index := range nodes {
		nodes[index] = &node{}
	}
	choices := random(mix(uint64(size)))
	for rest := size; rest > 1; rest-- {
		other := choices.below(rest)
		nodes[rest-1], nodes[other] = nodes[other], nodes[rest-1]
	}
	child := func(index int) *node {
		if index >= size {
			index = choices.below(size)
		}
		return nodes[index]
	}
	for index, each := range nodes {
		each.left, each.right = child(2*index+1), child(2*index+2)
	}
	return nodes[0]
}

func countTree(at *node, index, size int) int {
	if index >= size {
		return 0
	}
	expect(at.left != nil && at.right != nil, "an edge of the live graph has been cleared")
	return 1 + countTree(at.left, 2*index+1, size) + countTree(at.right, 2*index+2, size)
}

// One thread's part. Each ring goes to a slot, or it would be made on the stack.
type client struct {
	slots   []*node
	choices random
	stalls  []time.Duration
	_       [128]byte // so that threads share no cache line
}

func (c *client) serve(work job, start time.Time) {
	limit := time.Duration(work.seconds * float64(time.Second))
	now := time.Since(start)
	for len(c.stalls) < work.count && (limit == 0 || now < limit) {
		for ring := 0; ring < ringsPerRequest; ring++ {
			slot := 0
			if len(c.slots) > 1 {
				slot = c.choices.below(len(c.slots))
			}
			c.slots[slot] = makeRing()
		}
		began := now
		now = time.Since(start)
		c.stalls = append(c.stalls, now-began)
	}
}

func readPauses() *metrics.Float64Histogram {
	sample := []metrics.Sample{{Name: "/gc/pauses:seconds"}}
	metrics.Read(sample)
	return sample[0].Value.Float64Histogram()
}

// Each is given as the lower bound of its bucket, which favours Go.
func pausesSince(before *metrics.Float64Histogram) (pauses []time.Duration) {
	after := readPauses()
	for bucket, count := range after.Counts {
		length := time.Duration(math.Max(after.Buckets[bucket], 0) * float64(time.Second))
		for ; count > before.Counts[bucket]; count-- {
			pauses = append(pauses, length)
		}
	}
	return pauses
}

func printLatencies(name string, times []time.Duration) {
	if len(times) == 0 {
		return
	}
	sort.Slice(times, func(i, j int) bool { return times[i] < times[j] })
	for figure, percent := range map[string]int{"p50": 50, "p99": 99, "max": 100} {
		fmt.Printf("%s_%s_us %g\n", name, figure, times[(len(times)*percent-1)/100].Seconds()*1e6)
	}
}

func peakMebibytes() float64 {
	status, err := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	if err == nil {
		_, err = fmt.Sscan(rest, &kibibytes)
	}
	expect(err == nil, "cannot read the peak memory")
	return kibibytes / 1024
}

func survivors() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapObjects)
}

func parseJob(settings []string) (work job) {
	flags := flag.NewFlagSet(os.Args[0], flag.ExitOnError)
	flags.IntVar(&work.size, "size", 0, "objects alive")
	flags.IntVar(&work.count, "count", 0, "requests for each thread")
	flags.IntVar(&work.threads, "threads", 1, "threads")
	flags.Float64Var(&work.seconds, "seconds", 0, "when to stop serving")
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		expect(flags.Set(name, value) == nil, "wrong setting: "+setting)
	}
	expect(work.size >= 0 && work.count >= 0, "size and count cannot be negative")
	expect(work.threads >= 1, "threads must be at least 1")
	return work
}

func main() {
	expect(len(os.Args) > 1 && (os.Args[1] == "churn" || os.Args[1] == "aging"),
		"this system has only the workloads churn and aging")
	work := parseJob(os.Args[2:])
	graphSize, allSlots := work.size, 0
	if os.Args[1] == "aging" {
		graphSize, allSlots = 0, work.size/ringNodes
	}

	growth := debug.SetGCPercent(-1)
	graph := makeLiveGraph(graphSize)
	clients := make([]client, work.threads)
	for thread := range clients {
		share := int(math.Max(1, float64((allSlots+thread)/work.threads)))
		slots := make([]*node, share, share+16) // the room keeps a short one off other threads' lines
		for index := range slots {
			slots[index] = makeRing()
		}
		clients[thread] = client{slots: slots, choices: random(mix(uint64(thread))),
			stalls: make([]time.Duration, 0, work.count)}
	}
	live := survivors()
	debug.SetGCPercent(growth)

	pausesBefore := readPauses()
	var running sync.WaitGroup
	start := time.Now()
	for thread := range clients {
		running.Add(1)
		go func(own *client) {
			defer running.Done()
			own.serve(work, start)
		}(&clients[thread])
	}
	running.Wait()
	elapsed := time.Since(start)
	printLatencies("pause", pausesSince(pausesBefore))
	fmt.Println("peak_mib", peakMebibytes())

	const runtimesOwnObjects = 1000
	expect(survivors() <= live+runtimesOwnObjects, "garbage has survived")
	expect(countTree(graph, 0, graphSize) == graphSize, "the live graph has changed")
	var stalls []time.Duration
	for _, each := range clients {
		stalls = append(stalls, each.stalls...)
		for _, ring := range each.slots {
			expect(isRing(ring), "a live ring is broken")
		}
	}
	fmt.Println("mnodes_per_s", float64(len(stalls)*ringsPerRequest*ringNodes)/elapsed.Seconds()/1e6)
	if len(stalls) < work.count*work.threads {
		fmt.Println("cut_short_s", work.seconds)
	}
	printLatencies("stall", stalls)
}
