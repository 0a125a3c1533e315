#pragma once

#include <ftgc/detail/byte_mutex.h>
#include <ftgc/detail/shared_slot.h>
#include <ftgc/object.h>
#include <ftgc/threads.h>

#include <functional>
#include <mutex>
#include <utility>

namespace ftgc {

// Locks one object, or two, and cannot deadlock: a thread that has to wait for another section, a
// Mutex or a collection, or that enters a Detach, first lets go of all its sections. The innermost
// is taken again when the wait ends, and each outer one when the section inside it ends.
//
// A section stays held through `make`, `safepoint` and pauses. A collection that falls due inside
// one runs when the outermost ends, so at the heap limit `make` throws inside one at once.
//
// Since any wait lets it go, a section does not make a compound action on other shared objects,
// such as two Lists, atomic. Use a Mutex for that. Nor does it keep out other fibers of its thread.
class CriticalSection {
 public:
  explicit CriticalSection(const Object& object) noexcept : CriticalSection(object, object) {}
  CriticalSection(const Object& first, const Object& second) noexcept;
  ~CriticalSection();
  CriticalSection(const CriticalSection&) = delete;
  CriticalSection& operator=(const CriticalSection&) = delete;

 private:
  detail::ScopeId section_ = 0;
};

// A one-byte, fair mutex that detaches while it waits. A thread that holds one runs no destructor
// or finalizer that it did not itself cause, unless it calls `collect` or `safepoint`. As with
// std::mutex, the thread that has locked it unlocks it.
class Mutex {
 public:
  constexpr Mutex() noexcept = default;
  // It is a safepoint.
  void lock() noexcept {
    // The thread may make all its objects under a lock, and so have no other chance to collect.
    if (detail::this_thread_mutexes == detail::kOwesWork) [[unlikely]] {
      detail::catch_up_before_locking();
    }
    mutex_.lock();
    ++detail::this_thread_mutexes;
  }
  [[nodiscard]] bool try_lock() noexcept {
    if (!mutex_.try_lock()) return false;
    ++detail::this_thread_mutexes;
    return true;
  }
  void unlock() noexcept {
    if ((detail::this_thread_mutexes & ~detail::kOwesWork) != 0) --detail::this_thread_mutexes;
    mutex_.unlock();
  }

 private:
  detail::ByteMutex mutex_;
};

// As std::once_flag, but waiters detach. Use it in place of a function-local static whose
// initialiser makes objects.
class OnceFlag {
 public:
  constexpr OnceFlag() noexcept = default;

  // Runs `function` unless a call has already returned from one. If it throws, the next call tries.
  // Automatic collection keeps off the thread meanwhile.
  template <class Function>
  void call(Function&& function) {
    if (done_.load(detail::acquire)) return;  // pairs with the release below
    const detail::LockedScope since_a_finalizer_may_call_too;
    const std::lock_guard lock(mutex_);
    if (done_.load(detail::relaxed)) return;
    std::invoke(std::forward<Function>(function));
    done_.store(true, detail::release);
  }

 private:
  Mutex mutex_;
  detail::Atomic<bool> done_;
};

}  // namespace ftgc
