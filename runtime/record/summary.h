// Turns records into figures.
#pragma once

#include <chrono>
#include <cmath>
#include <vector>

#include "runtime/record/figures.h"
#include "runtime/record/histogram.h"
#include "runtime/record/pause_history.h"
#include "runtime/record/pause_recorder.h"

namespace ftgc::detail::record {

inline double microseconds(std::chrono::nanoseconds time) {
  return static_cast<double>(time.count()) / 1e3;
}

inline Distribution distribution_of(const Histogram& times) {
  return {.count = times.count(),
          .p50 = microseconds(times.percentile(50)),
          .p99 = microseconds(times.percentile(99)),
          .p999 = microseconds(times.percentile(99.9)),
          .max = microseconds(times.max()),
          .total = microseconds(times.total())};
}

// The line has five points for each further nine, as far as there are records, and the maximum.
inline void fill_in_stalls(Figures& figures, const Histogram& stalls) {
  figures.stall_us = distribution_of(stalls);
  if (stalls.count() == 0) return;
  for (int step = 0; std::pow(10, step / 5.0) < static_cast<double>(stalls.count()); ++step) {
    const double percent = 100 - 100 / std::pow(10, step / 5.0);
    figures.stall_percentiles.push_back({percent, microseconds(stalls.percentile(percent))});
  }
  figures.stall_percentiles.push_back({100, microseconds(stalls.max())});
}

inline void fill_in(Figures& figures, const PauseRecord& record) {
  figures.collections = record.collections;
  figures.collected = record.collected;
  figures.backstops = record.backstops;
  figures.pauses = record.all.count();
  figures.pause_us = distribution_of(record.all);
  figures.first_pause_us = distribution_of(record.first);
  figures.second_pause_us = distribution_of(record.second);
  figures.handshake_us = distribution_of(record.handshakes);
  figures.safepoint_us = distribution_of(record.to_safepoint);
  for (std::size_t phase = 0; phase < record.phase_time.size(); ++phase) {
    figures.phase_us.emplace(to_string(static_cast<Phase>(phase)),
                             microseconds(record.phase_time[phase]));
  }
}

// `figures.seconds` must be set, since no window is longer than the run.
inline void fill_in(Figures& figures, const PauseHistory::Summary& history) {
  using Seconds = std::chrono::duration<double>;
  for (std::size_t kind = 0; kind < history.thread_time.size(); ++kind) {
    figures.thread_us.emplace(to_string(static_cast<ThreadEvent::Kind>(kind)),
                              microseconds(history.thread_time[kind]));
  }
  for (const Timeline::Entry& pause : history.timeline.entries()) {
    figures.pause_timeline.push_back({Seconds(pause.start).count(), microseconds(pause.length)});
  }
  for (const MinimumUtilisation& worst : history.utilisation) {
    if (worst.window() > Seconds(figures.seconds)) break;
    figures.minimum_utilisation.push_back({microseconds(worst.window()), worst.share()});
  }
}

}  // namespace ftgc::detail::record
