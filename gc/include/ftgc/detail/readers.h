// Lets threads read a table with no lock, and with no write that other threads share.
//
// A reader names the table in a hazard pointer of its own, makes itself known, and then tests the
// table's lock. A writer takes that lock, and then waits for any known reader whose pointer names
// the table. All of these accesses are seq_cst, so at least one of the two sees the other.
#pragma once

#include <ftgc/detail/local_heap.h>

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
      self_->reading.store(&readers);
      may_read_ = readers.try_make_known(self_) && !lock.is_locked();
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
    if (known_.load() != nullptr) exclude_slow();
  }

 private:
  [[gnu::always_inline]] bool try_make_known(const LocalHeap* self) noexcept {
    const void* known = known_.load();
    if (known == self || known == this) return true;
    return known_.compare_exchange(known, known == nullptr ? static_cast<const void*>(self) : this);
  }
  void exclude_slow() noexcept;

  // Who has read since the last change: nobody, one thread's record, or `this` for several.
  Atomic<const void*> known_;
};

}  // namespace ftgc::detail
