#include "tools/cli/pauses/measure.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "tools/cli/pauses/pause_history.h"
#include "tools/cli/scenario/shaped_heap.h"
#include "workloads/ftgc_system.h"
#include "workloads/live_graph.h"
#include "workloads/other_load.h"
#include "workloads/pause_recorder.h"
#include "workloads/rings.h"
#include "workloads/serve.h"
#include "workloads/serve_shape.h"

namespace ftgc::cli {
namespace {

using workloads::Ftgc;
using workloads::Histogram;
using workloads::PauseRecorder;
using workloads::Seconds;

double microseconds(std::chrono::nanoseconds time) {
  return static_cast<double>(time.count()) / 1e3;
}

Distribution distribution_of(const Histogram& times) {
  return {.count = times.count(),
          .p50 = microseconds(times.percentile(50)),
          .p99 = microseconds(times.percentile(99)),
          .p999 = microseconds(times.percentile(99.9)),
          .max = microseconds(times.max()),
          .total = microseconds(times.total())};
}

// Five points for each further nine, as far as there are records, and then the maximum.
std::vector<Point> percentiles_of(const Histogram& times) {
  std::vector<Point> points;
  for (int step = 0; std::pow(10, step / 5.0) < static_cast<double>(times.count()); ++step) {
    const double percent = 100 - 100 / std::pow(10, step / 5.0);
    points.push_back({percent, microseconds(times.percentile(percent))});
  }
  points.push_back({100, microseconds(times.max())});
  return points;
}

void fill_in(Result& result, const workloads::Served& served) {
  result.seconds = served.elapsed.count();
  result.live_objects = served.live.objects;
  result.live_bytes = served.live.bytes;
  result.requests = served.stalls.count();
  result.nodes_per_second = served.nodes_per_second();
  result.peak_rss_bytes = served.peak_rss_bytes;
  result.stall_us = distribution_of(served.stalls);
  result.stall_percentiles = percentiles_of(served.stalls);
}

void fill_in(Result& result, const workloads::PauseRecord& record) {
  result.collections = record.collections;
  result.collected = record.collected;
  result.pauses = record.all.count();
  result.pause_us = distribution_of(record.all);
  result.first_pause_us = distribution_of(record.first);
  result.second_pause_us = distribution_of(record.second);
  result.handshake_us = distribution_of(record.handshakes);
  result.safepoint_us = distribution_of(record.to_safepoint);
  for (std::size_t phase = 0; phase < record.phase_time.size(); ++phase) {
    result.phase_us.emplace(to_string(static_cast<Phase>(phase)),
                            microseconds(record.phase_time[phase]));
  }
}

void fill_in(Result& result, const PauseHistory::Summary& history) {
  for (std::size_t kind = 0; kind < history.thread_time.size(); ++kind) {
    result.thread_us.emplace(to_string(static_cast<ThreadEvent::Kind>(kind)),
                             microseconds(history.thread_time[kind]));
  }
  for (const Timeline::Entry& pause : history.timeline.entries()) {
    result.pause_timeline.push_back({Seconds(pause.start).count(), microseconds(pause.length)});
  }
  for (const MinimumUtilisation& worst : history.utilisation) {
    if (worst.window() > Seconds(result.seconds)) break;
    result.minimum_utilisation.push_back({microseconds(worst.window()), worst.share()});
  }
}

workloads::Load load_for(const Settings& settings, unsigned threads) {
  workloads::Load load{.threads = threads, .duration = Seconds(settings.seconds)};
  if (settings.rate > 0) {
    // To stop on time would leave out the very requests that a late pause has delayed. So the
    // schedule ends the run, unless the threads are hopelessly behind it.
    load.rate = settings.rate;
    load.requests = static_cast<std::uint64_t>(settings.rate * settings.seconds / threads);
    load.duration = Seconds(settings.seconds + std::max(settings.seconds, 1.0));
  }
  return load;
}

workloads::Served serve_workload(const std::string& name, std::size_t live,
                                 const workloads::Load& load) {
  if (name == "churn") return workloads::serve<Ftgc>(workloads::Churn<Ftgc>(), load);
  if (name == "aging") return workloads::serve<Ftgc>(workloads::Aging<Ftgc>(live), load);
  return workloads::serve_shape(name, live, load);
}

Result serve_and_record(const Run& run, std::size_t live, const Settings& settings) {
  Result result;
  result.mode = to_string(run.mode);
  result.threads = run.threads;

  Runtime& runtime = Ftgc::runtime();
  const auto recorder = std::make_shared<PauseRecorder>(PauseRecorder::Requested::left_out);
  std::shared_ptr<PauseHistory> history;
  workloads::OtherLoad others;
  workloads::Load load = load_for(settings, run.threads);
  load.on_start = [&] {
    others = {};
    history = std::make_shared<PauseHistory>(workloads::Clock::now());
    runtime.add_listener(recorder);
    runtime.add_listener(history);
  };
  load.on_stop = [&] {
    runtime.remove_listener(history);
    runtime.remove_listener(recorder);
    result.backstops = runtime.stats().backstops;
    result.other_load = others.share();
    result.distorted = result.other_load >= workloads::kDistortingLoad;
  };

  fill_in(result, serve_workload(run.workload, live, load));
  fill_in(result, recorder->record());
  fill_in(result, history->finish());
  if (settings.rate > 0) result.requests_missed = load.requests * run.threads - result.requests;
  return result;
}

}  // namespace

Result measure(const Plan& plan, const HeapShape& shape, const Run& run) {
  const Ftgc::Session session({.mode = run.mode});
  if (Ftgc::runtime().mode() != run.mode) {
    throw std::runtime_error("FTGC_OPTIONS sets another mode; choose modes with --modes");
  }
  Ftgc::set_automatic(false);

  std::size_t live = plan.live.value_or(kDefaultLive);
  std::optional<ShapedHeap<Ftgc>> heap;
  if (shape.objects() != 0) {
    const std::size_t copies =
        (std::max<std::size_t>(plan.live.value_or(1), 1) - 1) / shape.objects() + 1;
    heap.emplace(shape, copies);
    live = copies * shape.objects();
  }
  // Every other workload has a live set of its own.
  const workloads::LiveGraph<Ftgc> graph(!heap && run.workload == "churn" ? live : 0);

  Result result = serve_and_record(run, live, plan.settings);
  graph.verify();
  if (heap) heap->verify();
  return result;
}

}  // namespace ftgc::cli
