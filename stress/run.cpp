#include "stress/run.h"

#include <algorithm>
#include <array>
#include <string>
#include <thread>
#include <vector>

#include "gc/mutator/trim.h"
#include "stress/audit.h"
#include "stress/watchdog.h"

namespace ftgc::stress {
namespace {

using Clock = std::chrono::steady_clock;

void on_diagnostic(const Diagnostic& diagnostic) {
  // On a loaded machine a thread is late through no fault. The suite has its own watchdog.
  if (diagnostic.kind == Diagnostic::Kind::late_thread) return;
  fail("the runtime reported: " + diagnostic.message);
}

// Everything is small and short, so that collections, scans and lock handovers are frequent.
Options options_for(const RunPlan& plan, Random& random) {
  Options options{.mode = plan.mode,
                  .thresholds = Thresholds{20 + random.below(200), 2, 2},
                  .heap_growth_percent = 10 + static_cast<unsigned>(random.below(60)),
                  .soft_heap_limit = 1,  // the pacer then allows the least growth that it can
                  .pause_goal = std::chrono::microseconds(20 + random.below(500)),
                  .switch_interval = std::chrono::microseconds(50 + random.below(500)),
                  .read_environment = false,
                  .on_diagnostic = on_diagnostic};
  // A finalizer that has only lost its core must not pass for a blocked one.
  options.watchdog = plan.patience;
  if (plan.scenario.configure != nullptr) plan.scenario.configure(options);
  return options;
}

class Run {
 public:
  explicit Run(const RunPlan& plan)
      : plan_(plan),
        random_(plan.seed ^ hash_of(plan.scenario.name) ^ hash_of(to_string(plan.mode))),
        watchdog_(plan.patience),
        host_(options_for(plan, random_)) {}

  RunResult play() {
    constexpr std::array kThreadCounts{2U, 8U, 3U, 64U, 4U, 16U};
    const std::size_t first_count = random_.below(kThreadCounts.size());
    const Seconds round_time = std::min(plan_.time / 3, Seconds(0.5));
    const auto end = Clock::now() + plan_.time;
    std::vector<std::size_t> held;
    do {
      const unsigned varied = kThreadCounts[(first_count + result_.rounds) % kThreadCounts.size()];
      const unsigned threads = std::min(varied, plan_.scenario.most_threads);
      play_round(plan_.threads != 0 ? plan_.threads : threads, round_time);
      ++result_.rounds;
      held.push_back(bytes_held());
    } while (Clock::now() < end);

    result_.collections = host_.collections();
    result_.scans = host_.runtime().stats().scans;
    result_.memory = trend_of(std::move(held));
    if (result_.memory && !result_.memory->is_flat()) {
      fail("memory grew from " + std::to_string(result_.memory->middle >> 20U) + " MiB to " +
           std::to_string(result_.memory->last >> 20U) + " MiB between the run's last two thirds");
    }
    watchdog_.progress("shutting the runtime down");
    return result_;
  }

 private:
  struct alignas(64) Counter {
    Relaxed<std::uint64_t> operations;
  };

  void play_round(unsigned threads, Seconds time) {
    watchdog_.progress("setting a round up");
    std::optional<Stage> stage;
    std::unique_ptr<Scenario> scenario;
    {
      const Attach attach(host_.runtime());
      host_.runtime().set_debug({.check_verdicts = random_.one_in(3)});
      scenario = plan_.scenario.create(stage.emplace(host_, threads));
    }
    race(*stage, *scenario, time);

    const Attach attach(host_.runtime());
    watchdog_.progress("auditing the heap");
    scenario->check();
    scenario.reset();
    audit_reachability(host_.runtime(), stage->graph);
    watchdog_.progress("emptying the heap");
    stage->graph.clear();
    audit_emptiness(host_.runtime());
    // mimalloc keeps tens of MiB of free pages for a while, which would hide a trend or feign one.
    const detail::Visit visit;
    detail::release_free_memory(detail::Mutator::current());
  }

  void race(Stage& stage, Scenario& scenario, Seconds time) {
    const Stats before = host_.runtime().stats();
    const Yields yields(random_.next());
    std::vector<Counter> counters(stage.threads);
    std::vector<std::thread> threads;
    threads.reserve(stage.threads);
    for (unsigned index = 0; index != stage.threads; ++index) {
      threads.emplace_back([&, index, seed = random_.next()] {
        Worker worker(index, seed, counters[index].operations);
        scenario.work(worker);
      });
    }
    wait_for_goals(stage, counters, before, Clock::now() + time);
    stage.is_over.set(true);
    for (std::thread& thread : threads) {
      watchdog_.progress("waiting for the threads to end");
      thread.join();
    }
    stage.finalizers.close();
    result_.operations += total_of(counters);
  }

  // No rate is assumed: a goal is given up only after both much time and much work.
  void wait_for_goals(const Stage& stage, const std::vector<Counter>& counters, const Stats& before,
                      std::chrono::time_point<Clock, Seconds> end) {
    constexpr std::uint64_t kAmpleOperations = 300'000;
    constexpr std::uint64_t kAmpleCollections = 500;
    for (std::uint64_t seen = 0;;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
      const std::uint64_t operations = total_of(counters);
      if (operations != std::exchange(seen, operations)) watchdog_.progress("the threads race");
      if (Clock::now() < end) continue;
      const char* missing = missing_event(stage, counters, before);
      if (missing == nullptr) return;
      // On a crowded machine one pause of 64 threads can take seconds.
      const bool ample_collections =
          host_.runtime().stats().collections > before.collections + kAmpleCollections;
      if (Clock::now() > end + plan_.patience * (ample_collections ? 1 : 5) &&
          operations > kAmpleOperations) {
        fail_with_threads("after " + std::to_string(operations) +
                          " operations, still waiting until " + missing);
      }
    }
  }

  const char* missing_event(const Stage& stage, const std::vector<Counter>& counters,
                            const Stats& before) {
    constexpr std::uint64_t kLeastOperations = 20;
    constexpr std::uint64_t kLeastCollections = 3;
    for (const Counter& counter : counters) {
      if (counter.operations.get() < kLeastOperations) return "every thread has had a turn";
    }
    for (const Goal& goal : stage.goals) {
      if (!goal.is_met()) return goal.event();
    }
    if (!plan_.scenario.must_collect) return nullptr;
    const Stats now = host_.runtime().stats();
    if (now.collections < before.collections + kLeastCollections) return "collections run";
    if (now.collected == before.collected) return "a collection frees a cycle";
    if (plan_.mode != Mode::concurrent) return nullptr;
    if (now.scans == before.scans) return "the concurrent scan runs";
    if (now.scan_collected == before.scan_collected || !scan_may_have_found_garbage()) {
      return "the concurrent scan frees a cycle";
    }
    return nullptr;
  }

  static std::uint64_t total_of(const std::vector<Counter>& counters) {
    std::uint64_t total = 0;
    for (const Counter& counter : counters) total += counter.operations.get();
    return total;
  }

  const RunPlan& plan_;
  Random random_;
  Watchdog watchdog_;  // before the host, so that it watches the shutdown too
  Host host_;
  RunResult result_;
};

}  // namespace

RunResult run(const RunPlan& plan) { return Run(plan).play(); }

}  // namespace ftgc::stress
