// Quiescent-state-based reclamation: memory that lock-free readers may still see waits until every
// thread that is in has said that it holds no such pointer. Nothing here allocates.
#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>

#include "alloc/linked_stack.h"
#include "threads/thread_record.h"

namespace ftgc::detail {

// Blocks chained through a word of their own, which readers may load but will not follow.
// Relaxed: a list belongs to one thread, or lies under the mutex.
struct RetiredLink : Atomic<std::uintptr_t> {
  static RetiredLink* next(const RetiredLink& link) noexcept {
    return reinterpret_cast<RetiredLink*>(link.load(relaxed));
  }
  static void set_next(RetiredLink& link, const RetiredLink* next) noexcept {
    link.store(reinterpret_cast<std::uintptr_t>(next), relaxed);
  }
};
using RetiredList = LinkedStack<RetiredLink, RetiredLink>;  // weighed in bytes

class Qsbr {
 public:
  void go_online(ThreadRecord& self) noexcept;
  static void go_offline(ThreadRecord& self) noexcept {
    self.quiescent_epoch.store(ThreadRecord::kOffline);
  }

  // Takes `retired`, and returns the blocks that are now safe to free. Threads that hold others up
  // are asked to call this in turn. The caller is in a Visit, and quiescent.
  RetiredList advance(ThreadRecord& self, RetiredList& retired) noexcept;

  // Takes `retired` from a thread that is being evicted.
  void adopt(RetiredList& retired) noexcept;
  // Blocks that `advance` gave out, and that there was no time to free.
  void take_back(RetiredList& blocks) noexcept;

  [[nodiscard]] std::size_t pending_bytes() const noexcept { return pending_bytes_.load(); }

 private:
  bool everyone_has_passed(ThreadRecord& self) noexcept;

  Atomic<std::uint64_t> epoch_{1};
  Atomic<std::size_t> pending_bytes_;
  std::mutex mutex_;
  RetiredList waiting_;  // retired before the present epoch began
  RetiredList fresh_;
  ThreadRecord* laggard_ = nullptr;  // that had not passed the present epoch, at the last look
};
inline constinit Qsbr qsbr;

}  // namespace ftgc::detail
