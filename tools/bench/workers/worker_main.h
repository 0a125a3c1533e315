#pragma once

#include <cstddef>
#include <cstdlib>
#include <exception>
#include <iostream>
#include <span>

#include "tools/bench/job.h"
#include "tools/bench/workers/common_workloads.h"
#include "tools/bench/workers/figures.h"

namespace ftgc::bench {

// A program that runs one job on one system, and prints its figures. `start` returns the system's
// session for the job, and `measure` runs the job in it.
template <System S, class Start, class Measure>
int worker_main(int argc, char** argv, const Start& start, const Measure& measure) {
  try {
    const Job job = parse_job(std::span(argv, static_cast<std::size_t>(argc)).subspan(1));
    const std::size_t rss_before = rss_bytes();
    const Clock::time_point before = Clock::now();
    [[maybe_unused]] const auto session = start(job);
    use(target_of(make_node<S>()));
    const Seconds start_up = Clock::now() - before;

    Figures figures;
    if (job.workload == "idle") {
      figures["time_ms"] = milliseconds(start_up);
      figures["added_mib"] = mebibytes(rss_bytes()) - mebibytes(rss_before);
      expect_survivors<S>(0, 1);
    } else {
      figures = measure(job);
    }
    std::cout << to_lines(figures) << std::flush;
    std::_Exit(std::cout ? 0 : 1);  // the session's last collection would only add to the wait
  } catch (const std::exception& error) {
    std::cerr << argv[0] << ": " << error.what() << '\n';
    return 1;
  }
}

// A peer takes no settings, and runs only the common workloads.
template <System S, class Watch = PauseWatch>
int peer_main(int argc, char** argv) {
  Watch pauses;
  return worker_main<S>(
      argc, argv, [](const Job& /*job*/) { return typename S::Session(); },
      [&](const Job& job) { return measure_common<S>(job, pauses); });
}

}  // namespace ftgc::bench
