// Turns a job into figures, for the workloads that any system may run.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>

#include "tools/bench/job.h"
#include "tools/bench/shape_file.h"
#include "tools/bench/workers/figures.h"
#include "tools/bench/workers/micro_benchmarks.h"
#include "tools/cli/scenario/shaped_heap.h"
#include "workloads/full_collection.h"
#include "workloads/gcbench.h"
#include "workloads/handoff.h"
#include "workloads/live_graph.h"
#include "workloads/objects.h"
#include "workloads/rings.h"
#include "workloads/serve.h"
#include "workloads/shapes.h"
#include "workloads/splay.h"
#include "workloads/trees.h"

namespace ftgc::bench {

// Records the pauses of a system that tells of them. This one records nothing.
class PauseWatch {
 public:
  virtual ~PauseWatch() = default;
  virtual void start() {}
  virtual void stop(Figures& /*figures*/) {}
};

// `run` serves the Load that it is given.
template <class Run>
Figures measure_requests(const Run& run, const Job& job, PauseWatch& pauses) {
  Figures figures;
  const Served served =
      run(Load{.threads = job.threads,
               .requests = job.count,
               .duration = job.seconds > 0 ? std::optional(Seconds(job.seconds)) : std::nullopt,
               .on_start = [&] { pauses.start(); },
               .on_stop = [&] { pauses.stop(figures); }});
  figures["mnodes_per_s"] = served.nodes_per_second() / 1e6;
  add_latencies(figures, "stall", served.stalls);
  figures["peak_mib"] = mebibytes(served.peak_rss_bytes);
  if (served.live.bytes != 0) figures["allowed_mib"] = allowed_mebibytes(served.live.bytes);
  if (served.stalls.count() < job.count * job.threads) figures["cut_short_s"] = job.seconds;
  return figures;
}

template <System S, Service T>
Figures measure_service(const T& service, const Job& job, PauseWatch& pauses) {
  return measure_requests([&](const Load& load) { return serve<S>(service, load); }, job, pauses);
}

template <CycleCollector S, Service T>
Figures measure_churn(const T& service, const Job& job, PauseWatch& pauses) {
  S::set_automatic(false);
  const LiveGraph<S> live(job.size);
  Figures figures = measure_service<S>(service, job, pauses);
  live.verify();
  return figures;
}

// For a workload that leaves nothing alive.
template <System S>
Figures check_all_died(Throughput throughput) {
  Figures figures = figures_of(throughput);
  expect_survivors<S>(0, throughput.nodes);
  return figures;
}

template <System S>
std::optional<Figures> measure_acyclic(const Job& job, PauseWatch& pauses) {
  if constexpr (CountsReferences<S>) {
    if (job.workload == "refcount" || job.workload == "hot") return measure_mortal_copies<S>(job);
  }
  if (!job.variant.empty()) return std::nullopt;
  if (job.workload == "trees") {
    return check_all_died<S>(run_trees<S>(job.threads, job.count, tree_depth(job.size)));
  }
  if (job.workload == "gcbench") {
    return check_all_died<S>(
        run_gcbench<S, GcBenchNode<S>>(job.threads, tree_depth(job.size), job.count));
  }
  if (job.workload == "splay") {
    return measure_service<S>(Splay<S, SplayNode<S>>(job.size), job, pauses);
  }
  if (job.workload == "handoff") {
    Figures figures = check_all_died<S>(run_handoff<S>(job.count));
    figures["allowed_mib"] = allowed_mebibytes(kHandoffBatches * kHandoffBatch * sizeof(Node<S>));
    return figures;
  }
  return std::nullopt;
}

template <CycleCollector S>
std::optional<Figures> measure_cyclic(const Job& job, PauseWatch& pauses) {
  if (job.workload == "gcbench" && job.variant == "parents") {
    return check_all_died<S>(
        run_gcbench<S, NodeWithParent<S>>(job.threads, tree_depth(job.size), job.count));
  }
  if (job.workload == "splay" && job.variant == "parents") {
    return measure_service<S>(Splay<S, SplayNodeWithParent<S>>(job.size), job, pauses);
  }
  if (!job.variant.empty()) return std::nullopt;
  if (job.workload == "aging") return measure_service<S>(Aging<S>(job.size), job, pauses);
  if constexpr (HoldsValues<S>) {
    if (job.workload == "objects") return measure_service<S>(Objects<S>(job.size), job, pauses);
  }
  if (job.workload == "churn") return measure_churn<S>(Churn<S>(), job, pauses);
  return std::nullopt;
}

template <CycleCollector S>
std::optional<Seconds> time_full_collection(const Job& job) {
  S::set_automatic(false);
  if (job.workload == "live") {
    const HeldBy held_by = has_variant(job, "handle") ? HeldBy::handle : HeldBy::root;
    return time_live_collection<S>(LiveGraph<S>(job.size, held_by), job.size);
  }
  if (!job.variant.empty()) return std::nullopt;
  if (job.workload == "chain") return time_live_collection<S>(Chain<S>(job.size), job.size);
  if (job.workload == "wide") {
    const WideTree<S> tree(job.size);
    return time_live_collection<S>(tree, tree.size());
  }
  if (job.workload == "real") {
    const cli::HeapShape shape = read_shape_file(job.heap);
    const std::size_t copies = std::max<std::size_t>(1, job.size / shape.objects());
    const std::size_t with_root = copies * shape.objects() + 1;
    return time_live_collection<S>(cli::ShapedHeap<S>(shape, copies), with_root);
  }
  if constexpr (SweepsEagerly<S>) {
    if (job.workload == "garbage") return time_garbage_collection<S>(job.size);
  }
  return std::nullopt;
}

// Throws std::invalid_argument for a job that the system cannot run.
template <System S>
Figures measure_common(const Job& job, PauseWatch& pauses) {
  if (auto figures = measure_acyclic<S>(job, pauses)) return *figures;
  if constexpr (CycleCollector<S>) {
    if (auto figures = measure_cyclic<S>(job, pauses)) return *figures;
    if (auto time = time_full_collection<S>(job)) return figures_of(*time);
  }
  refuse(job);
}

}  // namespace ftgc::bench
