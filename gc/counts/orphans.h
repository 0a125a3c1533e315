// Dead objects that the thread which found them may not destroy.
#pragma once

#include <cstddef>
#include <mutex>

#include "gc/heap/chain.h"
#include "threads/spin_lock.h"

namespace ftgc::detail {

// An orphan is merged and has no reference, but is still tracked. In a Visit, any thread may use
// it.
class Orphans {
 public:
  // These two are seq_cst, so a thread that has given up the single lock sees each that came first.
  [[nodiscard]] std::size_t size() const noexcept { return size_.load(); }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }

  void push(Header* object) noexcept {
    const std::lock_guard lock(lock_);
    objects_.push(object);
    size_.fetch_add(1);
  }
  // Null if there is none.
  [[nodiscard]] Header* pop() noexcept {
    const std::lock_guard lock(lock_);
    if (!objects_.empty()) size_.fetch_sub(1);
    return objects_.pop();
  }

 private:
  SpinLock lock_;
  Chain objects_;
  Atomic<std::size_t> size_;
};
inline constinit Orphans orphans;

}  // namespace ftgc::detail
