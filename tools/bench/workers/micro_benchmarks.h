// `refcount` and `hot`. Google Benchmark finds how many rounds make a steady figure.
#pragma once

#include <benchmark/benchmark.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>
#include <vector>

#include "tools/bench/job.h"
#include "tools/bench/workers/figures.h"
#include "workloads/copy_handles.h"
#include "workloads/team.h"

namespace ftgc::bench {

// `run` does that many rounds, and returns the time that they took.
inline Seconds time_of_round(const Job& job, const std::function<Seconds(std::uint64_t)>& run) {
  struct Reporter : benchmark::BenchmarkReporter {
    bool ReportContext(const Context& /*context*/) override { return true; }
    void ReportRuns(const std::vector<Run>& runs) override {
      time = Seconds(runs.front().real_accumulated_time) / runs.front().iterations;
    }
    Seconds time{};
  } reporter;

  const auto body = [&](benchmark::State& state) {
    while (state.KeepRunningBatch(state.max_iterations)) {
      state.SetIterationTime(run(static_cast<std::uint64_t>(state.max_iterations)).count());
    }
  };
  auto* registered = benchmark::RegisterBenchmark(job.workload.c_str(), body)->UseManualTime();
  if (job.seconds > 0) registered->MinTime(job.seconds);
  benchmark::RunSpecifiedBenchmarks(&reporter);
  benchmark::ClearRegisteredBenchmarks();
  return reporter.time;
}

// In `refcount` the thread that made the object copies it. In `hot` other threads do, and the time
// of a pair is that of all of them together.
template <CountsReferences S>
Figures measure_copies(const Job& job, const Handle<S, Node<S>>& handle) {
  std::thread([] {}).join();  // until then, libstdc++ counts with plain instructions
  const std::size_t count_before = S::count_of(handle);
  const Seconds round = time_of_round(job, [&](std::uint64_t rounds) -> Seconds {
    const auto work = [&](unsigned /*thread*/) { copy_handles<S>(handle, rounds); };
    if (job.workload == "hot") return run_team<S>({.threads = job.threads, .work = work});
    const Clock::time_point start = Clock::now();
    work(0);
    return Clock::now() - start;
  });
  expect(S::count_of(handle) == count_before, "the count has changed");
  const unsigned threads = job.workload == "hot" ? job.threads : 1;
  return {{"pair_ns", round.count() * 1e9 / kPairsPerRound / threads}};
}

template <CountsReferences S>
Figures measure_mortal_copies(const Job& job) {
  if (!job.variant.empty()) refuse(job);
  Figures figures = measure_copies<S>(job, make_node<S>());
  expect_survivors<S>(0, 1);
  return figures;
}

}  // namespace ftgc::bench
