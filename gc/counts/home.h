// Thread-bound objects. Each names the Home of the thread that made it, and any other thread that
// would run its finalizer, clear it or destroy it leaves that work there instead.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <new>
#include <utility>

#include "gc/counts/requests.h"
#include "gc/heap/chain.h"
#include "gc/heap/layout.h"
#include "gc/heap/object_vector.h"
#include "threads/spin_lock.h"
#include "threads/thread_record.h"

namespace ftgc::detail {

// It lasts until its thread has ended, and for ever if any of its objects is left then. All of it
// is for threads that are in a Visit.
class Home {
 public:
  struct Work {
    ObjectVector to_finalize;  // with a reference to each
    ObjectVector to_clear;     // the same; they are garbage, and are untracked
    Chain dead;
    std::int64_t bytes = 0;  // of the blocks of all three
  };
  enum class Sent : std::uint8_t { done, no_memory, thread_has_ended };

  explicit Home(ThreadRecord& thread) noexcept : thread_(&thread) {}

  // `add` is given the Work, and may throw std::bad_alloc.
  template <class Add>
  Sent send(Add add) noexcept {
    const std::lock_guard lock(lock_);
    if (thread_ == nullptr) return Sent::thread_has_ended;
    try {
      add(work_);
    } catch (const std::bad_alloc&) {
      return Sent::no_memory;
    }
    if (!has_work_.exchange(true, relaxed)) thread_->request(kDestroyOrphans);
    return Sent::done;
  }
  // True for one caller only.
  bool try_claim_report() noexcept { return !is_reported_.exchange(true, relaxed); }

  // The rest is for its own thread. Relaxed: the lock orders the work itself.
  [[nodiscard]] bool has_work() const noexcept { return has_work_.load(relaxed); }
  Work take() noexcept {
    const std::lock_guard lock(lock_);
    has_work_.store(false, relaxed);
    return std::exchange(work_, {});
  }
  // False if there is work to do first.
  bool try_close() noexcept {
    const std::lock_guard lock(lock_);
    if (!has_work()) thread_ = nullptr;
    return thread_ == nullptr;
  }

  std::size_t objects = 0;  // that have been made, and not destroyed
  bool is_closing = false;

 private:
  SpinLock lock_;
  ThreadRecord* thread_;
  Work work_;
  Atomic<bool> has_work_;
  Atomic<bool> is_reported_;
};

// What has ever been sent to any Home, and what has been seen to there, in bytes. The rest is still
// in the heap, but is not alive. Relaxed: they only steer.
inline constinit Atomic<std::int64_t> bytes_sent_home;
inline constinit Atomic<std::int64_t> bytes_done_at_home;

inline std::size_t bytes_waiting_at_home() noexcept {
  const std::int64_t done = bytes_done_at_home.load(relaxed);
  return static_cast<std::size_t>(std::max(bytes_sent_home.load(relaxed), done) - done);
}

// Null until the thread makes such an object.
inline FTGC_THREAD_LOCAL Home* this_thread_home = nullptr;

// Of an object whose type is kThreadBound.
inline Home*& home_of(const Header* object) noexcept {
  const Block block = block_of(object, type_of(object));
  return reinterpret_cast<Home**>(static_cast<char*>(block.start) + block.bytes)[-1];
}

inline bool is_bound_elsewhere(const Header* object) noexcept {
  return (type_of(object).flags & kThreadBound) != 0 && home_of(object) != this_thread_home;
}

}  // namespace ftgc::detail
