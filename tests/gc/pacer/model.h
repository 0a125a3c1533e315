// A model of a heap and its collector, for running the pacer with no runtime and no clock.
#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <utility>

#include "gc/pacer/pacer.h"

namespace ftgc::detail::pacer {

// Every collection stops the program. All objects have one size, and no garbage gets old.
class Model {
 public:
  static constexpr std::size_t kObjectBytes = 64;
  static constexpr std::size_t kTickObjects = 512;
  static constexpr Duration kToMake = std::chrono::nanoseconds(10);
  static constexpr Duration kToRead = std::chrono::nanoseconds(5);

  explicit Model(Mode mode, std::size_t live_objects = 0) {
    now.config.mode = mode;
    now.config.thresholds = {mode == Mode::stw ? 100'000U : 2000U, 10, 10};
    make(live_objects);
    now.resident = now.heap;
    collect(Work::full, Reason::requested);
    forget_history();
  }

  void make(std::size_t objects) {
    now.young += objects;
    now.heap += objects * kObjectBytes;
    pass_time(objects * kToMake);
  }
  void make_garbage(std::size_t objects) {
    make(objects);
    young_garbage += objects;
    made_ += objects;
    malloc_in_use_ += objects * malloc_bytes_for_each;
    now.resident = std::max(now.resident, now.heap + malloc_in_use_);
  }
  void pass_time(Duration time) {
    now.now += time;
    program_time += time;
  }
  void free_bytes(std::size_t bytes) {
    now.heap -= bytes;
    now.live = std::min(now.live, now.heap);
  }

  // One slow path.
  Action ask() {
    peak = std::max(peak, now.heap);
    const Action action = pacer.next(now);
    if (action.work != Work::none && action.work != Work::refusal) {
      collect(action.work, action.reason);
    }
    return action;
  }
  void churn(std::size_t objects) {
    for (std::size_t made = 0; made < objects; made += kTickObjects) {
      make_garbage(kTickObjects);
      ask();
    }
  }

  void collect(Work work, Reason reason) {
    const bool is_full = work == Work::full;
    Report report{work, reason, now};
    report.examined = is_full ? now.objects() : now.young;
    report.collected =
        std::exchange(young_garbage, 0) + (is_full ? std::exchange(old_garbage, 0) : 0);
    report.survivors = report.examined - report.collected;
    report.live_work = report.survivors + (is_full ? edge_work : 0);
    const std::size_t reborn = report.reborn = renewing + reborn_for_each * std::exchange(made_, 0);
    report.ends_pass = is_full;
    const Duration time = report.pause = (report.live_work + reborn) * kToRead;
    now.now += time;
    collector_time += time;
    now.old = now.objects() - report.collected;
    now.young = young_garbage = reborn;
    now.heap += reborn * kObjectBytes;
    free_bytes(report.collected * kObjectBytes);
    malloc_in_use_ = 0;
    if (is_full) {
      now.live = now.heap;
      now.least_resident = now.resident;
      ++passes[reason];
    }
    pacer.learn(report, now);
  }

  void forget_history() {
    passes.clear();
    peak = 0;
    program_time = collector_time = {};
  }
  [[nodiscard]] double collector_share() const {
    return std::chrono::duration<double>(collector_time) / (collector_time + program_time);
  }

  Pacer pacer;
  Measurements now;

  // The program.
  std::size_t young_garbage = 0;
  std::size_t old_garbage = 0;
  std::size_t edge_work = 0;
  std::size_t renewing = 0;               // objects that finalizers make in each collection
  std::size_t reborn_for_each = 0;        // garbage object that the program has made
  std::size_t malloc_bytes_for_each = 0;  // garbage object; malloc never gives them back

  // What has happened.
  std::map<Reason, int> passes;
  std::size_t peak = 0;
  Duration program_time{};
  Duration collector_time{};

 private:
  std::size_t malloc_in_use_ = 0;
  std::size_t made_ = 0;
};

}  // namespace ftgc::detail::pacer
