/// \file
/// Locks that work with the collector.
#pragma once

#include <ftgc/detail/byte_mutex.h>
#include <ftgc/detail/shared_slot.h>
#include <ftgc/object.h>
#include <ftgc/threads.h>

#include <functional>
#include <mutex>
#include <utility>

namespace ftgc {

/// A scope that locks one or two objects, and cannot deadlock.
///
/// Every object has such a lock, at no cost in size. Use it to guard the object's members.
///
/// A section stays held through make(), safepoint() and pauses. An automatic collection that falls
/// due inside one runs when the outermost section ends.
///
/// It avoids deadlock by letting go. **A thread lets go of all its sections** in these cases:
///
/// - It has to wait for another section. Any call on another List or Dict may do that.
/// - It has to wait for a Mutex or a OnceFlag, or in Runtime::collect() for another thread's
///   collection.
/// - It enters a Detach.
///
/// The thread takes the innermost section again after the wait. It takes each outer one again when
/// the section inside that ends. So an invariant that must hold across a wait, such as one between
/// two lists, needs a Mutex.
///
/// A section does not keep out other \ref fibers "fibers" of the same thread.
/// \ingroup threads
class CriticalSection {
 public:
  /// Locks one object.
  explicit CriticalSection(const Object& object) noexcept : CriticalSection(object, object) {}
  /// Locks two objects together. They may be the same.
  CriticalSection(const Object& first, const Object& second) noexcept;
  /// Unlocks. This is a \ref safepoints "safepoint".
  ~CriticalSection();

  ///@{

  /// It cannot be copied or moved.
  CriticalSection(const CriticalSection&) = delete;
  CriticalSection& operator=(const CriticalSection&) = delete;
  ///@}

 private:
  detail::ScopeId section_ = 0;
};

/// A fair, one-byte replacement for `std::mutex`, which detaches the thread while it waits.
///
/// A thread that holds one runs only the destructors and finalizers that its own calls cause,
/// unless it calls Runtime::collect() or safepoint(). So outside the `gil` modes a destructor may
/// take a Mutex that other code holds while it makes objects.
///
/// To wait for a condition, use `std::condition_variable_any` inside a Detach:
///
/// ```cpp
/// const ftgc::Detach waiting;
/// std::unique_lock lock(mutex);
/// filled.wait(lock, [&] { return !queue.empty(); });
/// ```
/// \ingroup threads
class Mutex {
 public:
  /// Makes an unlocked mutex.
  constexpr Mutex() noexcept = default;
  /// Waits for the mutex, and takes it. This is a \ref safepoints "safepoint".
  void lock() noexcept {
    // The thread may make all its objects under a lock, and so have no other chance to collect.
    if (detail::this_thread_mutexes == detail::kOwesWork) [[unlikely]] {
      detail::catch_up_before_locking();
    }
    mutex_.lock();
    ++detail::this_thread_mutexes;
  }
  /// Takes the mutex if it is free, and says whether it did.
  [[nodiscard]] bool try_lock() noexcept {
    if (!mutex_.try_lock()) return false;
    ++detail::this_thread_mutexes;
    return true;
  }
  /// Releases the mutex. Call it on the thread that locked it.
  void unlock() noexcept {
    if ((detail::this_thread_mutexes & ~detail::kOwesWork) != 0) --detail::this_thread_mutexes;
    mutex_.unlock();
  }

 private:
  detail::ByteMutex mutex_;
};

/// A replacement for `std::call_once`, which detaches the thread while it waits.
///
/// Also use it in place of a function-local static whose initialiser makes objects.
/// \ingroup threads
class OnceFlag {
 public:
  /// Makes a flag whose function has not run.
  constexpr OnceFlag() noexcept = default;

  /// Runs `function`, unless an earlier call has run one to its end.
  ///
  /// If it throws, the next call tries again. No automatic collection runs on the thread meanwhile.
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
