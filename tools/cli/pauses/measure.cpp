#include "tools/cli/pauses/measure.h"

#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "runtime/record/summary.h"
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

using detail::record::PauseHistory;
using workloads::Ftgc;
using workloads::PauseRecorder;
using workloads::Seconds;

void fill_in(Result& result, const workloads::Served& served) {
  result.seconds = served.elapsed.count();
  result.live_objects = served.live.objects;
  result.live_bytes = served.live.bytes;
  result.requests = served.stalls.count();
  result.nodes_per_second = served.nodes_per_second();
  result.peak_rss_bytes = served.peak_rss_bytes;
  fill_in_stalls(result, served.stalls);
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
  if (name == "mixed") return workloads::serve<Ftgc>(workloads::Mixed<Ftgc>(live), load);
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
  std::uint64_t earlier_full_collections = 0;
  workloads::Load load = load_for(settings, run.threads);
  load.on_start = [&] {
    others = {};
    earlier_full_collections = runtime.stats().full_collections;
    history = std::make_shared<PauseHistory>(workloads::Clock::now());
    runtime.add_listener(recorder);
    runtime.add_listener(history);
  };
  load.on_stop = [&] {
    runtime.remove_listener(history);
    runtime.remove_listener(recorder);
    result.full_collections = runtime.stats().full_collections - earlier_full_collections;
    result.other_load = others.share();
    result.distorted = result.other_load >= workloads::kDistortingLoad;
  };

  fill_in(result, serve_workload(run.workload, live, load));
  fill_in(result, recorder->record());
  fill_in(result, history->summary());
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
  const bool needs_graph = !heap && (run.workload == "churn" || run.workload == "mixed");
  const workloads::LiveGraph<Ftgc> graph(needs_graph ? live : 0);

  Result result = serve_and_record(run, live, plan.settings);
  graph.verify();
  if (heap) heap->verify();
  return result;
}

}  // namespace ftgc::cli
