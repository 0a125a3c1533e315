#include "tools/bench/driver/plan.h"

#include <cstddef>
#include <initializer_list>
#include <utility>

#include "tools/bench/driver/systems.h"
#include "workloads/shape_names.h"

namespace ftgc::bench {
namespace {

constexpr std::size_t k1M = 1'000'000;
constexpr std::size_t k10M = 10 * k1M;
constexpr bool kOnce = true;

Names with(Names names, const Names& more) {
  names.insert(names.end(), more.begin(), more.end());
  return names;
}

const Names kStw{"stw"};
const Names kFree{"stw", "concurrent"};
const Names kModes = with({"gil", "gil-incremental"}, kFree);
const Names kCollectors = with(kModes, {"boehm", "cpython"});
const Names kRingServers = with(kCollectors, {"go"});
// The targets for ten times the size are ratios to Boehm.
const Names kAtScale = with(kFree, {"boehm"});
const Names kCounters = with(kModes, {"cpython", "shared_ptr"});
const Names kAll = with(kCollectors, {"shared_ptr"});

const Names kRateFigures{"mnodes_per_s", "peak_mib"};
const Names kTimeFigures{"time_ms", "peak_mib"};
const Names kServiceFigures{"mnodes_per_s", "stall_p99_us", "stall_max_us",
                            "pause_p99_us", "pause_max_us", "peak_mib"};

Job unattached(Job job) {
  job.attach = 0;
  return job;
}

Plan counting() {
  const auto copies = [](const char* variant, unsigned threads) {
    return Job{.variant = variant, .threads = threads, .seconds = 0.12};
  };
  return {
      {"refcount",
       "copy a handle into 64 slots, then clear them",
       {"pair_ns"},
       {{"owner", copies("", 1), kCounters},
        {"unattached", unattached(copies("", 1)), kFree},
        {"immortal", copies("immortal", 1), kFree}}},
      {"births",
       "make and drop one small object",
       {"pair_ns"},
       {{"fixed", copies("", 1), kFree},
        {"tail", copies("tail", 1), kFree},
        {"weak", copies("weak", 1), kFree}}},
      {"hot",
       "the same on threads that share one object",
       {"pair_ns"},
       {{"mortal-1-thread", copies("", 1), {"stw", "shared_ptr"}},
        {"mortal-2-threads", copies("", 2), kCounters},
        {"immortal-1-thread", copies("immortal", 1), kStw},
        {"immortal-2-threads", copies("immortal", 2), kFree},
        {"per-thread-1-thread", copies("per-thread", 1), kFree},
        {"per-thread-2-threads", copies("per-thread", 2), kFree}}},
      {"trees",
       "each thread builds and drops 600 binary trees of depth 14",
       kRateFigures,
       {{"1-thread", {.size = 32'767, .count = 600}, kAll},
        {"2-threads", {.size = 32'767, .count = 600, .threads = 2}, kAll},
        {"unattached", unattached({.size = 32'767, .count = 600}), kFree},
        {"traverse", {.variant = "traverse", .size = 32'767, .count = 600}, kModes},
        {"c", {.variant = "c", .size = 32'767, .count = 600}, kModes},
        {"64-threads", {.size = 32'767, .count = 20, .threads = 64}, kFree},
        {"10x", {.size = 524'287, .count = 40, .threads = 2}, kAtScale}}},
      {"handoff",
       "one thread makes 10M nodes, and another drops them",
       kRateFigures,
       {{"10M", {.count = k10M}, kAll}, {"10x", {.count = 10 * k10M}, kAtScale, kOnce}}},
  };
}

Plan sharing() {
  std::vector<Case> cases;
  for (const std::string operation : {"copy", "search", "dict", "list", "atomic", "weak"}) {
    for (const auto& [name, threads] : {std::pair{"-1-thread", 1U}, std::pair{"-2-threads", 2U}}) {
      const Job job{.variant = operation,
                    .count = operation == "search" ? k1M / 2 : 2 * k1M,
                    .threads = threads};
      cases.push_back({operation + name, job, kFree});
      cases.push_back({operation + name + "-unattached", unattached(job), kFree});
    }
  }
  return {{"sharing", "use objects that another thread made", {"ns", "std_ns"}, cases}};
}

Plan full_collections() {
  const auto at_two_sizes = [](const Names& systems, const Names& at_scale = kAtScale) {
    return std::vector<Case>{{"1M", {.size = k1M}, systems},
                             {"10x", {.size = k10M}, at_scale, kOnce}};
  };
  return {
      {"live",
       "one full collection of the live graph",
       kTimeFigures,
       {{"1M", {.size = k1M}, kCollectors},
        {"1M-handle", {.variant = "handle", .size = k1M}, with(kFree, {"boehm"})},
        {"10x", {.size = k10M}, kAtScale},
        {"10x-1-worker", {.size = k10M, .workers = 1}, kStw, kOnce},
        {"10x-2-workers", {.size = k10M, .workers = 2}, kStw, kOnce}}},
      {"garbage", "one full collection of dead rings", kTimeFigures,
       at_two_sizes(with(kModes, {"cpython"}), kStw)},
      {"chain", "one full collection of a live chain", kTimeFigures, at_two_sizes(kCollectors)},
      {"wide", "one full collection of a live tree of two levels", kTimeFigures,
       at_two_sizes(kCollectors)},
      {"real", "one full collection of copies of a Python program's heap", kTimeFigures,
       at_two_sizes(kCollectors)},
  };
}

Plan mixed_loads() {
  constexpr std::size_t kRequests = 100'000;
  const Job gcbench{.size = 131'071, .count = 1'048'574, .threads = 2};
  const Job splay{.size = k1M, .count = 40'000, .threads = 2};
  const auto with_parents = [](Job job) {
    job.variant = "parents";
    return job;
  };
  const auto times = [](Job job, std::size_t size, std::size_t count) {
    job.size = (job.size + 1) * size - 1;  // a tree's size is one short of a power of two
    job.count *= count;
    return job;
  };
  return {
      {"churn",
       "each thread makes and drops 1M rings, beside a live graph of 1M",
       kServiceFigures,
       {{"1-thread", {.size = k1M, .count = kRequests}, kRingServers},
        {"2-threads", {.size = k1M, .count = kRequests, .threads = 2}, kRingServers},
        {"unattached", unattached({.size = k1M, .count = kRequests}), kFree},
        {"64-threads", {.size = k1M, .count = kRequests / 32, .threads = 64}, kFree},
        {"traverse", {.variant = "traverse", .size = k1M, .count = kRequests}, kModes},
        {"c", {.variant = "c", .size = k1M, .count = kRequests}, kModes},
        {"beside-10k", {.size = 10'000, .count = kRequests}, {"concurrent"}},
        {"10x", {.size = k10M, .count = 2 * kRequests}, kAtScale, kOnce}}},
      {"aging",
       "each thread replaces 1M rings at random, among 100,000 that live",
       kServiceFigures,
       {{"1-thread", {.size = k1M, .count = kRequests}, kRingServers},
        {"2-threads", {.size = k1M, .count = kRequests, .threads = 2}, kRingServers},
        {"10x", {.size = k10M, .count = 3 * kRequests}, kAtScale, kOnce}}},
      {"objects",
       "one thread reads and replaces an interpreter's instances, among 100,000 that live",
       kServiceFigures,
       {{"100k", {.size = 100'000, .count = kRequests}, with(kModes, {"boehm"})}}},
      {"gcbench",
       "GCBench on each of two threads",
       kRateFigures,
       {{"acyclic", gcbench, kAll},
        {"parents", with_parents(gcbench), kCollectors},
        {"10x", with_parents(times(gcbench, 16, 1)), kAtScale, kOnce}}},
      {"splay",
       "two threads replace keys in splay trees of 1M objects in all",
       kServiceFigures,
       {{"acyclic", splay, kAll},
        {"parents", with_parents(splay), kCollectors},
        {"10x", with_parents(times(splay, 10, 3)), kAtScale, kOnce}}},
  };
}

Plan services() {
  const Job job{.size = 200'000, .count = 100'000, .threads = 2};
  return {{"pubsub",
           "the example server on loopback, with a document of 200,000 values",
           {"krequests_per_s", "request_p99_us", "request_max_us", "peak_mib"},
           {{"2-threads", job, with(kModes, {"shared_ptr"})}}}};
}

Plan host_shapes() {
  std::vector<Case> cases;
  for (const auto& [suffix, size] : {std::pair{"-1M", k1M}, std::pair{"-10M", k10M}}) {
    for (const std::string_view shape : workloads::kShapeNames) {
      // Requests of 100 nodes, which replace the live set about eight times.
      const Job job{.variant = std::string(shape), .size = size, .count = size / 12};
      cases.push_back({job.variant + suffix, job, kFree, /*once=*/size == k10M});
      // One more busy thread than cores shares a quarter of that work.
      Job crowded = job;
      crowded.threads = usable_cores() + 1;
      crowded.count /= 4 * std::size_t{crowded.threads};
      cases.push_back({job.variant + suffix + "-crowded", crowded, {"concurrent"}, size == k10M});
    }
  }
  return {{"shapes", "one thread renews a heap as ordinary programs build them",
           with(kServiceFigures, {"oversize_batches"}), cases}};
}

Plan runtime_costs() {
  const auto stopping = [](const char* name, unsigned threads) {
    return Case{name, {.threads = threads, .seconds = 0.3}, kStw};
  };
  constexpr std::size_t kTree = 2'097'151;
  return {
      {"grow",
       "all collections while a tree of 2M nodes with parent edges grows",
       {"time_ms", "pause_max_us", "peak_mib"},
       {{"root", {.size = kTree}, kModes},
        {"handle", {.variant = "handle", .size = kTree}, {"gil", "gil-incremental"}}}},
      {"fork",
       "pages of a live graph of 1M that a forked child's collections copy",
       {"copied_percent", "added_mib"},
       {{"frozen", {.variant = "frozen", .size = k1M}, kModes, kOnce},
        {"not-frozen", {.size = k1M}, kModes, kOnce}}},
      {"safepoint",
       "time to stop threads that allocate without rest",
       {"safepoint_p50_us", "safepoint_p99_us", "safepoint_max_us"},
       {stopping("1-thread", 1), stopping("2-threads", 2), stopping("4-threads", 4),
        stopping("8-threads", 8), stopping("16-threads", 16), stopping("32-threads", 32),
        stopping("64-threads", 64)}},
      {"idle",
       "start, attach and make one node",
       {"time_ms", "added_mib"},
       {{"start-up", {}, kCollectors}}},
      {"release",
       "memory still held a second after 4M nodes die",
       {"kept_percent", "peak_mib"},
       {{"rings", {.size = 4 * k1M, .seconds = 1}, kModes, kOnce},
        {"tree", {.variant = "tree", .size = 2 * kTree + 1, .seconds = 1}, kModes, kOnce}}},
  };
}

}  // namespace

Plan full_plan() {
  Plan plan;
  for (const Plan& part : {counting(), sharing(), full_collections(), mixed_loads(), services(),
                           host_shapes(), runtime_costs()}) {
    plan.insert(plan.end(), part.begin(), part.end());
  }
  for (Workload& workload : plan) {
    for (Case& each : workload.cases) each.job.workload = workload.name;
  }
  return plan;
}

}  // namespace ftgc::bench
