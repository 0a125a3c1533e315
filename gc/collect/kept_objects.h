// Dead objects that the collector keeps for the host. Their locks are taken only by threads that a
// pause waits for, and never across a safepoint.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <mutex>
#include <span>
#include <vector>

#include "gc/mutator/mutator.h"
#include "gc/mutator/weak_table.h"

namespace ftgc::detail {

// A list with a reference to each of its objects.
class KeptObjects {
 public:
  // Adds those that `wanted` picks: all of them, or none if it throws. Says how many.
  std::size_t add(std::span<Header* const> objects, absl::FunctionRef<bool(const Header*)> wanted);
  // `visit` may retain, but not drop.
  void for_each(absl::FunctionRef<void(Header*)> visit);
  // The caller gets the references.
  std::vector<Header*> take_all() noexcept;
  // The same, unless `prepare`, which is told how many there are, throws.
  std::vector<Header*> take_all_after(absl::FunctionRef<void(std::size_t)> prepare);

 private:
  std::mutex mutex_;
  std::vector<Header*> objects_;
};

// Finalizers and weak callbacks that wait for the thread that the host chose for them.
class FinalizerQueue {
 public:
  // False if another thread is chosen already.
  bool choose(const Mutator& thread) noexcept;
  void unchoose() noexcept { thread_.store(nullptr); }
  [[nodiscard]] const Mutator* chosen() const noexcept { return thread_.load(); }

  // Takes the callbacks, even if it throws, and keeps the objects that are yet to be finalized.
  void add(std::span<Header* const> garbage, PendingCallbacks& callbacks);
  // Says how many ran.
  std::size_t run(Mutator& self) noexcept;

 private:
  Atomic<const Mutator*> thread_;
  KeptObjects objects_;
  std::mutex callbacks_mutex_;
  PendingCallbacks callbacks_;
};

}  // namespace ftgc::detail
