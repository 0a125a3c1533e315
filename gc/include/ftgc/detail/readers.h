// Lets threads read a table with no lock, and with no write that other threads share.
//
// A reader names the table in a hazard pointer of its own, makes itself known, and then tests the
// table's lock. A writer takes that lock, and then waits for any known reader whose pointer names
// the table. All of these accesses are seq_cst, so at least one of the two sees the other.
//
// That costs the reader a fence. So a table that is read for long with no change by another thread
// becomes *unfenced*. A known reader then sets its pointer with a plain store, and the next writer
// on another thread makes up for that with a process-wide barrier.
#pragma once

#include <ftgc/detail/local_heap.h>
#include <ftgc/detail/visit.h>

#include <cstdint>

namespace ftgc::detail {

// All of it is for threads that are in a Visit.
class Readers {
 public:
  // If it is true, no writer changes the table while it lives. Otherwise take the lock. A writer
  // may be waiting for it, so its thread must run no host code and reach no safepoint.
  class Read {
   public:
    template <class Lock>
    [[gnu::always_inline]] Read(Readers& readers, const Lock& lock) noexcept
        : self_(this_thread_heap) {
      self_->reading.store(&readers, relaxed);
      __atomic_signal_fence(__ATOMIC_SEQ_CST);
      may_read_ =
          (readers.needs_no_fence(*self_) || readers.try_make_known(*self_)) && !lock.is_locked();
    }
    [[gnu::always_inline]] ~Read() { self_->reading.store(nullptr, release); }
    Read(const Read&) = delete;
    Read& operator=(const Read&) = delete;

    explicit operator bool() const noexcept { return may_read_; }

   private:
    LocalHeap* self_;
    bool may_read_ = false;
  };

  // For the holder of the lock, before a change.
  void exclude() noexcept {
    if (known_.load() != 0) exclude_slow();
  }

 private:
  static constexpr std::uintptr_t kSampled = 1;
  static constexpr std::uintptr_t kUnfenced = 2;
  static constexpr std::uintptr_t kFlags = kSampled | kUnfenced;
  static constexpr std::uintptr_t kSeveral = ~kFlags;

  [[gnu::always_inline]] static bool includes(std::uintptr_t known,
                                              const LocalHeap& self) noexcept {
    return (known & ~kFlags) == kSeveral ||
           (known & ~kFlags) == reinterpret_cast<std::uintptr_t>(&self);
  }
  // A thread that has no process-wide barrier to rely on is diverted.
  [[gnu::always_inline]] bool needs_no_fence(const LocalHeap& self) const noexcept {
    const std::uintptr_t known = known_.load();
    return (known & kUnfenced) != 0 && includes(known, self) && !is_diverted();
  }
  bool try_make_known(LocalHeap& self) noexcept;
  void exclude_slow() noexcept;

  // Who has read since another thread's last change: 0, one thread's record, or kSeveral. One of
  // those reads has been sampled if it has kSampled, and two if it has kUnfenced.
  Atomic<std::uintptr_t> known_;
};

}  // namespace ftgc::detail
