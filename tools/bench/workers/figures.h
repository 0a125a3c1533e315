// The units in which workers report.
#pragma once

#include <chrono>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

#include "tools/bench/job.h"
#include "workloads/histogram.h"
#include "workloads/process_memory.h"
#include "workloads/system.h"

namespace ftgc::bench {

using namespace workloads;  // a worker is little else

inline double milliseconds(Seconds time) { return time.count() * 1e3; }
inline double microseconds(Seconds time) { return time.count() * 1e6; }
inline double mebibytes(std::size_t bytes) { return static_cast<double>(bytes) / (1U << 20U); }

// The target for peak memory.
inline double allowed_mebibytes(std::size_t live_bytes) { return 2 * mebibytes(live_bytes) + 32; }

inline void add_latencies(Figures& figures, const std::string& name, const Histogram& histogram) {
  if (histogram.count() == 0) return;
  figures[name + "_p50_us"] = microseconds(histogram.percentile(50));
  figures[name + "_p99_us"] = microseconds(histogram.percentile(99));
  figures[name + "_max_us"] = microseconds(histogram.max());
}

inline Figures figures_of(Throughput throughput) {
  const double nodes_per_second =
      static_cast<double>(throughput.nodes) / throughput.elapsed.count();
  return {{"mnodes_per_s", nodes_per_second / 1e6}, {"peak_mib", mebibytes(peak_rss_bytes())}};
}

inline Figures figures_of(Seconds time) {
  return {{"time_ms", milliseconds(time)}, {"peak_mib", mebibytes(peak_rss_bytes())}};
}

[[noreturn]] inline void refuse(const Job& job) {
  throw std::invalid_argument("this system has no workload '" + job.workload +
                              (job.variant.empty() ? "'" : "' of variant '" + job.variant + "'"));
}

// Whether the job has the one variant that its workload offers.
inline bool has_variant(const Job& job, std::string_view variant) {
  if (!job.variant.empty() && job.variant != variant) refuse(job);
  return !job.variant.empty();
}

}  // namespace ftgc::bench
