/// \file
/// The scopes that say how a thread takes part in collection.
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

/// A scope in which the thread takes a full part in collection.
///
/// In Mode::stw and Mode::concurrent a thread can work without one. Attaching has three effects:
///
/// - The thread may make and change \ref custom_traced "custom-traced" objects.
/// - It does its share of collection, which is faster. So it may run other objects' finalizers and
///   destructors at any \ref safepoints "safepoint".
/// - In the `gil` modes it takes the \ref single_lock "single lock".
///
/// It nests, also inside a Detach. It must end on the thread that began it.
/// \ingroup threads
class Attach {
 public:
  /// Attaches the thread.
  /// \throws Error if the runtime is shutting down or has gone. It never reads `runtime` itself, so
  /// this is safe even while another thread destroys that.
  explicit Attach(Runtime& runtime);
  /// Puts the thread back as it was.
  ~Attach();

  ///@{

  /// It cannot be copied or moved.
  Attach(const Attach&) = delete;
  Attach& operator=(const Attach&) = delete;
  ///@}

 private:
  detail::ScopeId scope_ = 0;
};

/// A scope that undoes Attach for a while. Put one around I/O, sleeps and joins on an attached
/// thread.
///
/// The thread gives up the \ref single_lock "single lock" and its critical sections, and
/// collections may read \ref custom_traced "custom-traced" objects without waiting for it. It does
/// nothing on a thread that is not attached.
///
/// It nests, and must end on the thread that began it.
/// \ingroup threads
class Detach {
 public:
  /// Detaches the thread.
  Detach() noexcept;
  /// Attaches the thread again, if it was attached. It may have to wait for the locks that it gave
  /// up.
  ~Detach();

  ///@{

  /// It cannot be copied or moved.
  Detach(const Detach&) = delete;
  Detach& operator=(const Detach&) = delete;
  ///@}

 private:
  detail::ScopeId scope_ = 0;
  detail::ScopeId covered_ = 0;
};

/// A scope in which no collection runs on this thread.
///
/// The thread then runs only the finalizers and destructors that its own calls cause. An attached
/// thread needs one while it holds a lock that a destructor takes, unless that lock is a Mutex.
///
/// Other threads still collect, and this one still stops for their pauses. It nests, and must end
/// on the thread that began it.
/// \ingroup threads
class NoCollect {
 public:
  /// Begins the scope.
  NoCollect() noexcept;
  /// Ends the scope.
  ~NoCollect();

  ///@{

  /// It cannot be copied or moved.
  NoCollect(const NoCollect&) = delete;
  NoCollect& operator=(const NoCollect&) = delete;
  ///@}

 private:
  detail::ScopeId scope_;
};

/// Lets the thread pause, hand over the single lock, or run a collection that is due.
///
/// An attached thread should call it in long loops that make no objects, if the program uses a
/// `gil` mode or has \ref custom_traced "custom-traced" types. On any thread it may run other
/// objects' finalizers and destructors.
/// \ingroup threads
inline void safepoint() noexcept { detail::implied_safepoint(detail::Caller::host); }

/// Says whether this thread is attached.
/// \ingroup threads
[[nodiscard]] bool is_attached() noexcept;

}  // namespace ftgc
