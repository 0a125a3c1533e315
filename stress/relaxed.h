#pragma once

#include <atomic>

namespace ftgc::stress {

// All of the suite's own bookkeeping goes through this. A stronger order would give TSan
// happens-before edges that the runtime did not make, and so hide the runtime's races.
template <class T>
class Relaxed {
 public:
  [[nodiscard]] T get() const { return value_.load(std::memory_order_relaxed); }
  void set(T value) { value_.store(value, std::memory_order_relaxed); }
  // These return the value before.
  T add(T amount = 1) { return value_.fetch_add(amount, std::memory_order_relaxed); }
  T subtract(T amount = 1) { return value_.fetch_sub(amount, std::memory_order_relaxed); }
  T exchange(T value) { return value_.exchange(value, std::memory_order_relaxed); }

  bool replace(T expected, T value) {
    return value_.compare_exchange_strong(expected, value, std::memory_order_relaxed);
  }

 private:
  std::atomic<T> value_{};
};

}  // namespace ftgc::stress
