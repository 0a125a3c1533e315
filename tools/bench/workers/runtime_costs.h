// Costs that only ftgc's own API can show.
#pragma once

#include <ftgc/ftgc.h>

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "tools/bench/job.h"
#include "tools/bench/workers/common_workloads.h"
#include "workloads/ftgc_system.h"
#include "workloads/pause_recorder.h"
#include "workloads/serve_shape.h"

namespace ftgc::bench {

class FtgcPauseWatch : public PauseWatch {
 public:
  explicit FtgcPauseWatch(PauseRecorder::Requested requested = PauseRecorder::Requested::recorded)
      : recorder_(std::make_shared<PauseRecorder>(requested)) {}

  void start() override { Ftgc::runtime().add_listener(recorder_); }
  void stop(Figures& figures) override {
    Ftgc::runtime().remove_listener(recorder_);
    const PauseRecord record = recorder_->record();
    figures["collections"] = static_cast<double>(record.collections);
    figures["pauses"] = static_cast<double>(record.all.count());
    add_latencies(figures, "pause", record.all);
    add_latencies(figures, "safepoint", record.to_safepoint);
  }

 private:
  std::shared_ptr<PauseRecorder> recorder_;
};

inline Figures measure_shape(const Job& job) {
  FtgcPauseWatch pauses(PauseRecorder::Requested::left_out);
  Figures figures = measure_requests(
      [&](const Load& load) { return serve_shape(job.variant, job.size, load); }, job, pauses);
  figures["oversize_batches"] = static_cast<double>(Ftgc::runtime().stats().oversize_batches);
  return figures;
}

// `refcount` or `hot`, on an object whose count the threads do not share.
inline Figures measure_unshared_copies(const Job& job) {
  Ref<Node<Ftgc>> node = make_node<Ftgc>();
  if (job.variant == "immortal") {
    make_immortal(*node);
    return measure_copies<Ftgc>(job, node);
  }
  if (job.variant != "per-thread") refuse(job);
  expect(count_per_thread(*node), "the object cannot be counted per thread");
  Figures figures = measure_copies<Ftgc>(job, node);
  expect_survivors<Ftgc>(1, 0);
  node = nullptr;
  expect_survivors<Ftgc>(0, 1);
  return figures;
}

template <class Make>
Figures measure_births(const Job& job, Make make_and_drop) {
  const std::size_t bytes_before = Ftgc::survivors().bytes;
  const Seconds each = time_of_round(job, [&](std::uint64_t rounds) -> Seconds {
    const Clock::time_point start = Clock::now();
    for (std::uint64_t round = 0; round < rounds; ++round) make_and_drop(round);
    return Clock::now() - start;
  });
  expect(Ftgc::survivors().bytes == bytes_before, "some of the objects have not died");
  return {{"pair_ns", each.count() * 1e9}};
}

// One small leaf is made and dropped: alone, with a tail of 8 to 23 bytes, or with a WeakRef.
inline Figures measure_births(const Job& job) {
  struct Fixed : Object {
    std::uint64_t number = 0;
  };
  struct Tailed : Object {
    explicit Tailed(TailSpace<char> space) : chars(std::move(space)) {}
    Tail<char> chars;
  };
  if (job.variant.empty()) {
    return measure_births(job, [](std::uint64_t /*round*/) { use(make<Fixed>().get()); });
  }
  if (job.variant == "tail") {
    return measure_births(
        job, [](std::uint64_t round) { use(make_with_tail<Tailed, char>(8 + round % 16).get()); });
  }
  if (job.variant != "weak") refuse(job);
  return measure_births(job, [](std::uint64_t /*round*/) {
    Ref<Fixed> object = make<Fixed>();
    const WeakRef<Fixed> weak(object);
    object = nullptr;
    expect(weak.expired(), "a weak reference has outlived its target");
  });
}

// The time in automatic collections while a tree with parent edges grows. Every node reaches every
// other, which is the worst case for increments.
inline Figures measure_growth(const Job& job) {
  using T = NodeWithParent<Ftgc>;
  const unsigned depth = tree_depth(job.size);
  const Ref<T> top = make<T>();
  ftgc::Root<T> root;
  if (!has_variant(job, "handle")) root = top;

  FtgcPauseWatch pauses;
  pauses.start();
  grow_top_down<Ftgc, T>(top, depth);
  Figures figures = figures_of(Ftgc::runtime().stats().collection_time);
  pauses.stop(figures);
  expect_survivors<Ftgc>(tree_nodes(depth), 0);
  expect(is_complete_tree(*top, depth), "the tree is broken");
  return figures;
}

// One more thread collects an empty heap, over and over, while the job's threads allocate.
inline Figures measure_safepoints(const Job& job) {
  std::atomic<unsigned> running = 0;
  std::atomic<bool> done = false;
  const auto allocate = [&] {
    ++running;
    while (!done) use(target_of(make_node<Ftgc>()));
  };
  Figures figures;
  const auto collect = [&] {
    const auto rest = [] { sleep_until<Ftgc>(Clock::now() + std::chrono::milliseconds(1)); };
    while (running < job.threads) rest();
    FtgcPauseWatch pauses;
    pauses.start();
    const Clock::time_point start = Clock::now();
    do {
      rest();
      Ftgc::collect();
    } while (Clock::now() - start < Seconds(job.seconds));
    pauses.stop(figures);
    done = true;
  };
  // An exception would leave the other threads running for ever.
  const auto work = [&](unsigned thread) noexcept { thread == 0 ? collect() : allocate(); };
  run_team<Ftgc>({.threads = job.threads + 1, .work = work});
  expect_survivors<Ftgc>(0, 0);
  return figures;
}

// A large heap dies: rings in one collection, or a tree by counting alone. The thread then idles
// for the job's time, making a node now and again, or until there is nothing more to give back.
inline Figures measure_release(const Job& job) {
  const double before = mebibytes(rss_bytes());
  Ftgc::set_automatic(false);
  if (has_variant(job, "tree")) {
    build_bottom_up<Ftgc, Node<Ftgc>>(tree_depth(job.size));
  } else {
    Aging<Ftgc>(job.size).prepare(0, 1);
    Ftgc::collect();
  }
  Ftgc::set_automatic(true);
  expect_census<Ftgc>(Ftgc::census(), 0, job.size);

  const double peak = mebibytes(peak_rss_bytes());
  const auto kept_percent = [&] {
    return 100 * (mebibytes(rss_bytes()) - before) / (peak - before);
  };
  const Clock::time_point start = Clock::now();
  while (kept_percent() > 2 && Clock::now() - start < Seconds(job.seconds)) {
    sleep_until<Ftgc>(Clock::now() + std::chrono::milliseconds(10));
    make_node<Ftgc>();
  }
  return {{"kept_percent", kept_percent()}, {"peak_mib", peak}};
}

}  // namespace ftgc::bench
