// The numbers that decide when to collect and how much, each with the reason for its value.
//
// Work is counted in objects. Four edges of a container count as one.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>

#include "gc/pacer/back_off.h"

namespace ftgc::detail::pacer {

using Duration = std::chrono::steady_clock::duration;
using Time = std::chrono::steady_clock::time_point;

inline constexpr std::size_t kKiB = std::size_t{1} << 10U;
inline constexpr std::size_t kMiB = std::size_t{1} << 20U;

// The heap goal

// A collection has fixed costs, which this much allocation makes small.
inline constexpr std::size_t kLeastAllowance = 8 * kMiB;
// In `concurrent` a low threshold asks for eager collection of old objects too. The default
// threshold gives the usual least allowance.
inline constexpr std::size_t kAllowanceForEachYoung = kKiB;
// `gil-incremental` adds this to the growth percentage, so that increments usually finish first.
inline constexpr unsigned kBackstopPoints = 30;
// An object that a finalizer makes may cost a finalizer again, which is several times the cost of
// a plain object. So the program may make this many before the next collection, each of about
// this size.
inline constexpr std::size_t kRoomForEachReborn = 4;
inline constexpr std::size_t kUsualObjectBytes = 64;
// A line of finalizers that dies out slowly can pass for one that recurs. So each larger number
// must recur in more collections than the last.
inline constexpr BackOff::Curve kTrustInRebirth{1, 2, 2, 1024};
// Old objects also die while the heap does not grow. A pass after this many births for each adds a
// few percent to the cost of those births.
inline constexpr std::size_t kTurnover = 32;
// The runway is how many bytes before the goal a scan starts.
// What is made during one scan waits for the next. A runway of more than a third of the allowance
// would make scans follow one another, and one of under an eighth leaves no time to wake.
inline constexpr std::size_t kLongestRunwayShare = 3;
inline constexpr std::size_t kShortestRunwayShare = 8;
// The scan clears, counts and marks each object, until a pass has measured its true cost.
inline constexpr double kScanWorkForEachObject = 3;

// What one unit of that work takes on a usual machine.
inline constexpr Duration kTimeForScanWork = std::chrono::nanoseconds(8);

// The limits

// Under the soft limit the allowance stays in proportion to the live heap, so work stays linear.
inline constexpr std::size_t kSoftFloorShare = 16;
// With less room than this share of the live heap, collection would take most of the time.
inline constexpr std::size_t kTightShare = 8;
// The program then runs for this many times the length of the last pass. It is above 1 so that the
// collector's share stays below a half, as in Go.
inline constexpr double kRestAtSoftLimit = 1.5;
// A young collection at the hard limit must free this much, or its fixed costs would dominate.
inline constexpr std::size_t kLeastYieldShare = 1024;
inline constexpr std::size_t kLeastYield = 8 * kKiB;
// The garbage's finalizers and destructors may pass the hard limit by this many times its size,
// since each may make a few objects.
inline constexpr std::int64_t kOverdraftInCollection = 8;
// The heap is thrashing if this many full collections in a row leave under a 64th of the hard
// limit, and the program runs between them for less than ten times as long as they take. HotSpot
// gives up at a like figure, 2%.
inline constexpr unsigned kThrashingCollections = 3;
inline constexpr std::size_t kThrashingShare = 64;
inline constexpr int kThrashingRest = 10;

// The timer

// The interval doubles while timed passes find nothing, up to Go's forced period.
inline constexpr BackOff::Curve kTimerFindsNothing{0, 2, 2, 1024};
inline constexpr Duration kLongestInterval = std::chrono::minutes(2);
// A little garbage may hold descriptors, so it must not wait for minutes.
inline constexpr BackOff::Curve kTimerFindsLittle{0, 2, 2, 8};
// Timed passes take at most about 6% of the time, however large the heap.
inline constexpr int kRestAfterTimedPass = 16;

// The growth of the process

// Stacks, code and buffers come to tens of MiB in an ordinary program, and are no garbage.
inline constexpr std::size_t kLeastProcessGrowth = 48 * kMiB;
// A sample costs some microseconds, and a thread can touch only tens of MiB in this time.
inline constexpr Duration kBetweenSamples = std::chrono::milliseconds(5);
// Passes at a learned cap take at most a third of the time, in case it is wrong. The process may
// grow throughout the rest, so that must be short.
inline constexpr int kRestAfterCappedPass = 2;
// Several times the fixed cost of a pass.
inline constexpr Duration kLeastRestAtCap = std::chrono::microseconds(200);
// A probe raises the cap by this share. One that fails has grown the process for good, since
// malloc keeps the pages, so failures must soon become rare.
inline constexpr std::size_t kProbeShare = 8;
inline constexpr BackOff::Curve kFailedProbe{0, 4, 4, UINT32_MAX};

// Young collections

// Under the single lock, this many collections in a row that find nothing show a level heap. Fewer
// happen by chance.
inline constexpr std::uint32_t kFruitlessInARow = 8;
// So many deaths are remembered as room for new objects. More would keep the garbage that follows
// one large death for too long, and make a long increment.
inline constexpr std::size_t kMostPlaces = 65'536;
// How many young collections make their objects old untested, after tests that found next to
// nothing. A test now and then shows when garbage is back.
inline constexpr BackOff::Curve kSkippedIncrements{kFruitlessInARow - 1, 15, 1, 15};
inline constexpr BackOff::Curve kSkippedInConcurrent{4, 1, 2, 8};
// Objects that finalizers make in place of their own would fill each young collection in turn. So
// they are made old, and wait for a pass.
inline constexpr BackOff::Curve kSkippedAfterRebirth{0, 1, 1, 1};
// To make an object old costs at most this share of a test, so such a pause takes more objects.
inline constexpr std::size_t kPromotedForOneTested = 4;
// Objects that outlast kMostPlaces would make each wait end in a long increment.
inline constexpr BackOff::Curve kWaitedTooLong{0, 512, 64, UINT32_MAX};
// In `gil` a full collection waits until the old objects have grown by this share, as in CPython.
// That keeps the total work linear.
inline constexpr std::size_t kPromotedShare = 4;

// Increments

// An increment of this size takes some hundreds of microseconds.
inline constexpr std::size_t kStepObjects = 8192;
// So much work on the edges of wide objects is no debt, since it is small beside an increment.
inline constexpr std::size_t kFreeEdgeWork = kStepObjects / 2;
// A closure this large costs several times what a full collection does for each object, and pauses
// as long. The debt leaves such a heap to the backstop until it has grown severalfold.
inline constexpr double kHugeClosure = 8 * kStepObjects;
inline constexpr double kCostOfHugeClosure = 24;

// Pauses in `concurrent`

// With fewer objects, fixed costs swamp both the pause and its measurement.
inline constexpr std::size_t kFewestInPause = 256;
inline constexpr std::size_t kMostInPause = std::size_t{1} << 20U;
// A larger batch of old objects no longer fits in the cache, into which it is fetched beforehand.
inline constexpr std::size_t kLargestBatch = 16'384;
// What an object costs in a pause, in nanoseconds, until that has been measured.
inline constexpr double kFirstCost = 20;
// One thread can relabel this many objects in the time of one test. With a larger backlog that is
// quicker than a parallel collection.
inline constexpr std::size_t kRelabelledForOneTested = 8;

// Slow destructors make a collection smaller, so that its garbage fits in one slice and none piles
// up. Below this size the pause would cost more than a slow destructor does.
inline constexpr std::size_t kFewestForSlowDestructors = 16;
// A thread that is blocked in a destructor costs each other one this much, once a collection.
inline constexpr Duration kLongestHeadStart = std::chrono::microseconds(500);

// Decrement barriers

// Barriers earn credit with the garbage that they find, in objects. This much covers a program's
// start, when nothing old has died yet. The debt stays small, so that a change soon shows.
inline constexpr std::int64_t kMostBarrierCredit = 1 << 18;
inline constexpr std::int64_t kMostBarrierDebt = kMostBarrierCredit / 16;
// To set this many barriers costs about one test.
inline constexpr std::size_t kBarriersForOneTested = 16;
// While they do not pay, one young collection in 16 sets them, to see if they would.
inline constexpr BackOff::Curve kBarrierSamples{0, 15, 1, 15};
// The pauses for such samples take at most 1% of the time.
inline constexpr int kRestAfterSample = 100;
// The count of a hub drops often, and seldom because it has died. An object that has survived as
// a candidate root once is more likely to be one.
inline constexpr std::int64_t kLargestCountWithBarrier = 1024;
inline constexpr std::int64_t kLargestCountWithSecondBarrier = 16;
// The search from a candidate root always has room for a small cycle.
inline constexpr std::size_t kLeastReach = 32;
// A few candidate roots wait for more through at most this many young collections.
inline constexpr unsigned kLongestRootWait = 64;
// Slow objects fill a pause with fewer candidate roots than a thread makes between two slow paths.
inline constexpr int kRootCollectionsInARow = 4;
// A trial of joint testing costs one serial pause, so its result stands for this many collections.
inline constexpr BackOff::Curve kJointTrials{0, 32, 1, 32};

// Disowning

// A drop at a raised floor costs a fence. So many cost about as much as the barrier that would
// raise it again.
inline constexpr std::int32_t kDropsAtRaisedFloor = 512;

// Hot objects

// An object becomes hot at the eighth of its shared drops to be sampled. At the shortest period
// that is about a hundred drops, whose atomic updates have cost a microsecond.
inline constexpr std::uint32_t kShortestHeatPeriod = 16;
// At the longest, an object that threads count without rest is still hot within some milliseconds.
inline constexpr std::uint32_t kLongestHeatPeriod = 1U << 15U;
// Once closed, the tables stay so for this long. With the barrier, that is about
// 2% of the time between two closings at which the period is left as it is.
inline constexpr Duration kTablesStayClosed = std::chrono::microseconds(50);
inline constexpr Duration kBetweenClosings = std::chrono::milliseconds(4);
// Their columns take 128 KiB of each table, which a core's cache holds.
inline constexpr std::size_t kMostHotObjects = 16'384;
// To cool an object, or to test one, reads each table. So a crowd of threads does not all get one.
inline constexpr std::size_t kMostTablesForHotObjects = 256;
// To make room. That takes some tens of microseconds.
inline constexpr std::size_t kCooledAtOnce = 256;

// Reading a dictionary

// The fences of so many reads cost some times more than the barrier that a writer must run if they
// are left out.
inline constexpr std::uint32_t kReadsBetweenSamples = 8192;

// Waiting for other threads' deaths

// In milliseconds. The first is enough for a few threads to end a cascade of some thousands each.
// The heap may grow by its whole allowance with each pass that fails, so the wait grows fast.
inline constexpr BackOff::Curve kDeathWait{0, 2, 8, 5000};

// Orphans

// The holder of the single lock is behind once it is owed the first time, or has orphans for the
// second. That is long enough for a holder whose safepoints are a frame apart.
inline constexpr Duration kMostOwedForOrphans = std::chrono::milliseconds(1);
inline constexpr Duration kMostOrphanBacklog = std::chrono::milliseconds(10);
// A thread looks at that after it has left so much work, and so never after a few cheap drops.
inline constexpr Duration kOrphansBetweenLooks = std::chrono::microseconds(250);
// The cost of an orphan is the mean over about this much work, which a rare slow one is part of.
inline constexpr Duration kOrphanCostWindow = std::chrono::milliseconds(400);
// A wait doubles each time that it is in vain, up to the longest.
inline constexpr Duration kShortestOrphanWait = std::chrono::milliseconds(1);
inline constexpr Duration kLongestOrphanWait = std::chrono::milliseconds(50);
// A safepoint destroys orphans for that long at most, unless only so few are left.
inline constexpr std::size_t kFewOrphans = 64;
// After those waits the thread skips this many, since the holder is blocked, perhaps by that very
// thread.
inline constexpr BackOff::Curve kVainOrphanWaits{6, 4, 4, UINT32_MAX};

// Threads that are late, or may not collect

// Live data grows too, so a pass waits for late threads only once the heap has grown by half, and
// by this much, since custom-traced objects were last read.
inline constexpr std::size_t kLeastUnreadGrowth = 16 * kMiB;
// A thread that computes between safepoints is back within this time, and one that sleeps costs it
// only once.
inline constexpr Duration kLateThreadPatience = std::chrono::milliseconds(50);
// Work that is put off may let the heap pass its goal by a second allowance and this much, which is
// some tens of milliseconds of allocation at full speed.
inline constexpr std::size_t kLastResortExcess = 24 * kMiB;
// A destructor that takes longer than this is taken to be blocked, perhaps by the waiting thread.
// That time rises with the urgency.
inline constexpr Duration kShortestDelegatePatience = std::chrono::milliseconds(4);
inline constexpr Duration kLongestDelegatePatience = std::chrono::milliseconds(50);
// A thread may also wait at one of its next drops after `make`. A factory that holds a lock seldom
// makes more than a few before it lets go.
inline constexpr unsigned kWaitSites = 8;
// The longest rest of such a site, in milliseconds, after the collector was blocked during a wait
// there. In the end a few percent of the time go to trying it again.
inline constexpr BackOff::Curve kBlockedWait{0, 16, 4, 4096};
// A thread that has passed so many resting sites has no other, and is let off its wait. It then
// competes with the collector for the lock, and has won if the heap gets this far over.
inline constexpr unsigned kMostSitesPassed = 32;
inline constexpr std::size_t kExcessWhenStarved = 128 * kMiB;

// The throttle

// A thread posts its accounts and asks the pacer after this much growth, which makes that cost
// under 1% of allocation.
inline constexpr std::size_t kMostBytesBetweenTurns = 64 * kKiB;
// A few objects. With fewer, the slow path itself would be the throttle.
inline constexpr std::size_t kFewestBytesBetweenTurns = 256;
// What a thread that is behind gives up for kMostBytesBetweenTurns. It is some tens of times what
// it takes to allocate them, and doubles with each eighth of the allowance that the heap is over.
inline constexpr Duration kTimeOwed = std::chrono::microseconds(500);
inline constexpr std::size_t kUrgencyStepShare = 8;
// The longest wait is then two seconds. The collector's finalizers may be waiting for this very
// thread, so no wait may be endless.
inline constexpr std::size_t kMostUrgency = 4096;
// The system's timers give no shorter sleep.
inline constexpr Duration kNap = std::chrono::microseconds(50);
// Up to this urgency a thread only assists a scan or a shared sweep. It leaves pauses and
// finalizers to the background thread, which delays no request.
inline constexpr std::size_t kMostUrgencyToAssist = 2;
// A turn may destroy this many objects, and one more for each 16 bytes that the thread has
// allocated. That is more than it can have made.
inline constexpr std::size_t kObjectsInTurn = 4096;
inline constexpr std::size_t kBytesForEachDestroyed = 16;
// A collection's own garbage is in the cache, and its blocks are best reused by this thread. So
// that slice is several pause goals long, as are those of steps and of the background thread.
inline constexpr int kPauseGoalsInLongSlice = 4;
inline constexpr std::size_t kObjectsInLongSlice = 4 * kLargestBatch;
// A part of a shared sweep has the garbage of so many runs of the block map. That is 256 KiB of
// addresses, and some tens of microseconds of work.
inline constexpr std::size_t kRunsInPart = 128;

// Looking at the clock

// A thread whose objects die by counting never grows, so it also looks at the clock as it
// allocates. A look costs about as much as two objects.
inline constexpr std::size_t kMostBytesBetweenLooks = 16 * kKiB;
// A thread that looks this often in one tick of the clock is allocating hard, and may have to take
// turns with others. One that serves a small request never does. A wait in the throttle stands for
// the looks that it displaces.
inline constexpr unsigned kLooksOfBusyThread = 16;
inline constexpr unsigned kLooksForOneWait = 4;
// The same as kMostBytesBetweenLooks, for a thread that only passes safepoints. At ten a second it
// is three seconds late.
inline constexpr std::int32_t kSafepointsBetweenLooks = 32;
// A slice looks about this often, which costs under 1%. Its first look comes early, since a
// destructor may take any time.
inline constexpr Duration kBetweenLooks = std::chrono::microseconds(8);
inline constexpr std::size_t kFirstWorkBetweenLooks = 8;
inline constexpr std::size_t kMostWorkBetweenLooks = 1024;
// Another thread's pause waits for at most this much of a slice.
inline constexpr std::size_t kLargestChunk = 256;

}  // namespace ftgc::detail::pacer
