// How a thread takes part. Each scope belongs to the thread that made it, and must end there. Those
// of different fibers or coroutines may end in any order; the newest open Attach or Detach holds
// for them all.
#pragma once

#include <ftgc/detail/poll.h>

namespace ftgc {

class Runtime;

namespace detail {
enum class Caller : bool { library, host };
void safepoint_slow(Caller caller) noexcept;
void catch_up_before_locking() noexcept;

// As ftgc::safepoint, for a call that the host does not expect to run others' destructors.
inline void implied_safepoint(Caller caller = Caller::library) noexcept {
  if (has_requests() || --safepoints_until_look < 0) [[unlikely]] {
    safepoint_slow(caller);
  }
}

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

// Says that this thread takes part in full. It may then make and change objects that have a
// traverse or standard containers of edges, it runs collections and their destructors, and in the
// `gil` modes it holds the single lock. It nests, also inside a Detach.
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

// Undoes Attach for a while: the thread gives up the single lock and its critical sections, and
// collections may read custom-traced objects. Put one around I/O, joins and sleeps in the `gil`
// modes. It does nothing on a thread that is not attached.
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

// An attached thread may pause here, give up the single lock, or run a due collection. Call it in
// long loops that make nothing, if the host has a single lock or custom-traced types.
inline void safepoint() noexcept { detail::implied_safepoint(detail::Caller::host); }

[[nodiscard]] bool is_attached() noexcept;

}  // namespace ftgc
