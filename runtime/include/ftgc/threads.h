// How a thread takes part. Each scope belongs to the thread that made it, and must end there. Those
// of different fibers or coroutines may end in any order; the newest open Attach or Detach holds
// for them all.
#pragma once

#include <ftgc/detail/poll.h>

namespace ftgc {

class Runtime;

namespace detail {
void safepoint_slow() noexcept;

// As NoCollect, but a collection that the thread asks for still runs.
class LockedScope {
 public:
  LockedScope() noexcept;
  ~LockedScope();
  LockedScope(const LockedScope&) = delete;
  LockedScope& operator=(const LockedScope&) = delete;

 private:
  ScopeId scope_;
};
}  // namespace detail

// Lets this thread make objects. It nests, also inside a Detach. While attached, a thread must
// reach safepoints, and block only inside a Detach or on an ftgc::Mutex.
class Attach {
 public:
  // Throws Error if the runtime is shutting down or gone. It never reads `runtime` itself.
  explicit Attach(Runtime& runtime);
  ~Attach();
  Attach(const Attach&) = delete;
  Attach& operator=(const Attach&) = delete;

 private:
  detail::ScopeId scope_ = 0;
};

// Put one around I/O, joins and sleeps: no pause waits for the thread, and it gives up the single
// lock and its critical sections. Does nothing on a thread that is not attached.
class Detach {
 public:
  Detach() noexcept;
  ~Detach();
  Detach(const Detach&) = delete;
  Detach& operator=(const Detach&) = delete;

 private:
  detail::ScopeId scope_ = 0;
  detail::ScopeId covered_ = 0;
};

// Keeps collections off this thread, and with them every finalizer that it did not cause itself.
// Open one while holding a lock that a finalizer needs. It nests; other threads still collect.
class NoCollect {
 public:
  NoCollect() noexcept;
  ~NoCollect();
  NoCollect(const NoCollect&) = delete;
  NoCollect& operator=(const NoCollect&) = delete;

 private:
  detail::ScopeId scope_;
};

// Call it in long loops that make nothing. The thread may pause, give up the single lock, destroy
// objects that other threads let go, or run a due collection.
inline void safepoint() noexcept {
  if (detail::has_requests() || --detail::safepoints_until_look < 0) [[unlikely]] {
    detail::safepoint_slow();
  }
}

[[nodiscard]] bool is_attached() noexcept;

}  // namespace ftgc
