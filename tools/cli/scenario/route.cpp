#include "tools/cli/scenario/route.h"

#include <ftgc/ftgc.h>

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace ftgc::cli {
namespace {

// Totals of the collections that begin after it is added, on any thread.
struct Totals : Listener {
  void on_stop(const CollectionEvent& event) override {
    collected += event.collected;
    uncollectable += event.uncollectable;
    if (event.kind == CollectionEvent::Kind::full) ++full;
    ++collections;
  }

  std::atomic<std::size_t> collected = 0, uncollectable = 0, full = 0, collections = 0;
};

template <class T>
class Listening {
 public:
  explicit Listening(Runtime& runtime) : runtime_(runtime) { runtime.add_listener(listener_); }
  ~Listening() { runtime_.remove_listener(listener_); }
  Listening(const Listening&) = delete;
  Listening& operator=(const Listening&) = delete;

  T* operator->() const { return listener_.get(); }

 private:
  Runtime& runtime_;
  std::shared_ptr<T> listener_ = std::make_shared<T>();
};

// Memory that is only declared, to take the heap past its goal. It goes as the collection that it
// brings begins, or the collector would take it for live and raise the goal.
struct Pressure : Listener {
  void on_start(const CollectionEvent& event) override {
    using enum CollectionEvent::Kind;
    const bool is_of_a_pass_under_way = event.kind == batch || event.kind == scan;
    const std::scoped_lock lock(mutex);
    if (is_of_a_pass_under_way || bytes.get() == 0) return;
    if (std::this_thread::get_id() != thread && !was_raised) return;
    bytes.set(0);
    on_release();
  }

  // False once it has gone. Another thread that has been first to collect once may always be, so
  // after a raise any thread's collection takes it away.
  bool keep_up(bool was_taken_for_live) {
    const std::scoped_lock lock(mutex);
    if (was_taken_for_live) bytes.set(4 * bytes.get());
    was_raised |= was_taken_for_live;
    return bytes.get() != 0;
  }

  const std::thread::id thread = std::this_thread::get_id();
  std::mutex mutex;
  bool was_raised = false;
  ExternalBytes bytes;
  std::function<void()> on_release;
};

struct Ballast : Object {
  using Edges = ftgc::Edges<>;
};

// Each pass of `gil-incremental` examines it once, and nothing else tells when one has gone by.
struct Witness : Object {
  void traverse(Visitor& /*visit*/) { examined = true; }
  std::atomic<bool> examined = false;
};

// Brings about passes over the heap by allocation alone. What it makes is in no cycle, and so is
// never counted as collected.
class Allocator {
 public:
  Allocator(Runtime& runtime, const Listening<Totals>& totals)
      : runtime_(runtime),
        totals_(totals),
        thresholds_(runtime.thresholds()),
        was_enabled_(runtime.is_enabled()) {}
  ~Allocator() {
    if (!was_enabled_) runtime_.disable();
    runtime_.set_thresholds(thresholds_);
  }
  Allocator(const Allocator&) = delete;
  Allocator& operator=(const Allocator&) = delete;

  void pass() {
    switch (runtime_.mode()) {
      case Mode::gil:
        fill_until_collection({1, kNever, kNever});
        fill_until_collection({1, 0, kNever});
        press();
        break;
      case Mode::gil_incremental:
        run_increments();
        break;
      case Mode::stw:
        fill_until_collection({1, 0, 0});
        break;
      case Mode::concurrent:
        run_scan();
        break;
    }
  }

 private:
  static constexpr std::size_t kNever = std::size_t{1} << 30U;

  // Enabling has this `make` look at the thresholds, as otherwise only one in many does.
  Ref<Ballast> allocate() {
    runtime_.enable();
    return make<Ballast>();
  }

  void fill_until_collection(const Thresholds& thresholds) {
    const std::size_t before = totals_->collections;
    runtime_.set_thresholds(thresholds);
    std::vector<Ref<Ballast>> ballast;
    while (totals_->collections == before) ballast.push_back(allocate());
  }

  // A few increments to a pass, whatever the size of the heap.
  void run_increments() {
    if (!witness_) witness_ = make<Witness>();
    const Thresholds thresholds{runtime_.stats().tracked_objects / 16 + 1, 1, 0};
    constexpr int kMostInAPass = 512;
    for (int done = 0; done < kMostInAPass; ++done) {
      if (witness_->examined.exchange(false)) return;
      fill_until_collection(thresholds);
    }
    // Passes rest after a huge object, and another thread's deaths may keep the witness unread.
    press();
  }

  // Returns `measurements()` as it was when the collection began.
  std::uint64_t press() {
    const Listening<Pressure> pressure(runtime_);
    std::uint64_t at_release = 0;
    pressure->on_release = [&] { at_release = measurements(); };
    runtime_.set_thresholds({kNever, kNever, kNever});
    std::uint64_t measured = measurements();
    {
      const std::scoped_lock lock(pressure->mutex);
      pressure->bytes.set(std::size_t{1} << 34U);
    }
    // Or the runtime would learn that this memory comes and goes, and leave room for it.
    const std::size_t soft_limit = runtime_.soft_heap_limit();
    runtime_.set_soft_heap_limit(1);
    for (std::uint64_t before = measured; pressure->keep_up(measured != before);) {
      allocate();
      before = std::exchange(measured, measurements());
    }
    runtime_.set_soft_heap_limit(soft_limit);
    return at_release;
  }
  // Of the live heap. A full collection also abandons any scan.
  std::uint64_t measurements() { return totals_->full + runtime_.stats().scans; }

  void run_scan() {
    for (const std::uint64_t before = press(); measurements() == before;) {
      allocate();
      std::this_thread::yield();
    }
  }

  Runtime& runtime_;
  const Listening<Totals>& totals_;
  Thresholds thresholds_;
  bool was_enabled_;
  Ref<Witness> witness_;
};

// A pass may free only the head of a chain of dead cycles, so passes go on until a full collection
// has run or enough of them in a row have freed nothing. `pass` returns false to give up.
template <class Pass>
void repeat_passes(Runtime& runtime, const Listening<Totals>& totals, Pass pass) {
  // The first may have begun long ago, and a witness's passes are out of step with the collector's.
  constexpr std::size_t kEnough = 3;
  const bool scans = runtime.mode() == Mode::concurrent;
  // Other threads and finalizers may make garbage for ever.
  std::size_t left = (runtime.stats().tracked_objects + 1) * kEnough;
  for (std::size_t fruitless = 0; fruitless < kEnough && left != 0; --left) {
    const std::size_t before = totals->collected;
    const bool after_full = totals->full != 0;
    if (!pass()) return;
    // The full collection of a huge cycle leaves its destruction to be done before the next scan.
    if (scans ? after_full : totals->full != 0) return;
    fruitless = totals->collected == before ? fruitless + 1 : 0;
  }
}

}  // namespace

CollectResult collect_by(Runtime& runtime, Route route) {
  if (route == Route::collect) return runtime.collect();
  const Listening<Totals> totals(runtime);
  CollectResult::Status status = CollectResult::Status::done;
  if (route == Route::steps) {
    repeat_passes(runtime, totals, [&] {
      do {
        status = runtime.collect_step().status;
      } while (status == CollectResult::Status::more);
      return status == CollectResult::Status::done;
    });
  } else {
    Allocator allocator(runtime, totals);
    repeat_passes(runtime, totals, [&] {
      allocator.pass();
      return true;
    });
  }
  return {totals->collected, totals->uncollectable, status};
}

void make_all_old(Runtime& runtime) {
  if (runtime.freeze_count() == 0) {
    runtime.freeze();
    runtime.unfreeze();
    return;
  }
  // What the host has frozen must stay so.
  const std::vector<Ref<Object>> held = runtime.objects();
  runtime.collect();
}

}  // namespace ftgc::cli
