#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/pause_point.h>
#include <ftgc/events.h>

#include <cstdint>
#include <utility>

#include "alloc/heaps.h"
#include "gc/counts/owner.h"
#include "gc/counts/requests.h"
#include "gc/heap/accounts.h"
#include "gc/heap/chain.h"
#include "gc/mutator/open_deaths.h"
#include "threads/cancellation.h"
#include "threads/claim.h"
#include "threads/qsbr.h"
#include "threads/world.h"

namespace ftgc::detail {

// What the newest of a thread's open scopes asks for.
enum class Presence : std::uint8_t {
  outside,
  visiting,  // for one operation of an unattached thread
  attached,
};

// This thread is calling traverse functions in a pause: see TraversalScope.
inline FTGC_THREAD_LOCAL bool is_traversing = false;

class Mutator;
// The thread that the host has chosen for the finalizers of cycles, if any.
inline constinit Atomic<Mutator*> finalizer_thread;

// A thread, as the collector knows it. Others touch only its atomics, and the rest in a pause.
class Mutator final : public ThreadRecord, public LocalHeap {
 public:
  // What it may do just now. Pauses wait for it in the last three, each of which comes from, and
  // goes to, one of the first two; and `reading` may also become `locking`.
  enum class State : std::uint8_t {
    outside,  // its presence is
    waiting,  // it is present, but has stepped out for a wait inside the runtime
    reading,  // a visitor without the single lock, which owns and destroys nothing
    owning,   // it holds an Owner of its own
    locking,  // it holds the single lock, and the Owner of all threads
  };

  // For a thread that is known to have a record.
  static Mutator& current() noexcept { return *static_cast<Mutator*>(this_thread_record); }
  static Mutator* current_if_any() noexcept { return static_cast<Mutator*>(this_thread_record); }
  template <class Visit>
  static void for_each(Visit visit) {
    world.for_each([&](ThreadRecord& thread) { visit(static_cast<Mutator&>(thread)); });
  }

  // Scopes may close in any order. Going outside here destroys nothing: gc/mutator/scopes.h does.
  [[nodiscard]] Presence presence() const noexcept { return presence_; }
  // One that goes outside is given its id, and any other may share that of the newest.
  ScopeId open_scope(Presence presence, ScopeId id = 0) noexcept;
  // `uncover`, if it is open, then becomes the newest.
  void close_scope(ScopeId scope, ScopeId uncover = 0) noexcept;
  void close_all_scopes() noexcept;
  [[nodiscard]] ScopeId newest_scope() const noexcept {
    return scopes_.empty() ? 0 : scopes_.back().id;
  }
  [[nodiscard]] bool goes_outside_after(ScopeId scope) noexcept;
  // After host code inside a HostCodeScope, during which another fiber may have detached the
  // thread.
  void regain_ownership() noexcept {
    if (!may_destroy()) [[unlikely]] {
      regain_ownership_slow();
    }
  }

  // Detaches and attaches again: it sits out a pause, yields the lock, and takes up a new mode.
  void reenter() noexcept;
  // Each does that if another thread has asked, and tells listeners how long it took.
  void answer_stop() noexcept;
  void answer_yield() noexcept;
  // Lets pauses go ahead while it runs a short `errand`, and then sits out any that is under way.
  // The caller tells listeners.
  void beside_pauses(absl::FunctionRef<void()> errand) noexcept;
  bool try_take_single_lock() noexcept;

  bool step_out() noexcept override;
  void step_in() noexcept override;

  [[nodiscard]] bool is_awaited_by_pauses() const noexcept {
    return state_ >= State::reading && !is_traversing;
  }
  [[nodiscard]] bool has_single_lock() const noexcept { return state_ == State::locking; }
  [[nodiscard]] bool may_destroy() const noexcept { return state_ >= State::owning; }
  // If it may.
  [[nodiscard]] Owner& owner() noexcept { return has_single_lock() ? single_owner : own_; }
  // In a pause: the Owner of the objects that its threads have made without the single lock.
  [[nodiscard]] Owner& own_owner() noexcept { return own_; }
  // Whether it may run finalizers and destructors that it did not itself bring about.
  [[nodiscard]] bool may_run_others_code() const noexcept {
    return once_depth == 0 && !sections.is_inside_one() && may_collect_on_request();
  }
  [[nodiscard]] bool may_collect_on_request() const noexcept {
    return no_collect_depth == 0 && !collecting && !open_deaths.enclose_caller();
  }
  [[nodiscard]] bool has_collection_lock() const noexcept { return collecting && !is_helper; }
  [[nodiscard]] bool is_in_host_code() const noexcept {
    return host_code_scopes_ != 0 || open_deaths.any();
  }
  // Puts off requests until rearm, which follows the end of whatever forbade them.
  void defer(std::uint32_t bits) noexcept {
    deferred |= bits;
    has_deferred_work = true;
  }
  void rearm() noexcept {
    if (deferred != 0 && may_run_others_code()) request(std::exchange(deferred, 0));
  }

  // After any pause: renews the copies in LocalHeap.
  void copy_heap_mode() noexcept;

  // For the next thread to use this record, since this one will never return to any.
  void forget_host_code() noexcept;
  // The same, and more, in the child of a fork that its thread is not in.
  void forget_thread() noexcept;

  // Once its heaps are released.
  void forget_growth() noexcept;

  // gc/mutator/sleepers.h says how another thread may use these, and the cache.
  Claim claim;
  ThreadHeaps heaps;
  std::int64_t least_net_bytes = 0;  // since its heaps were last released
  Atomic<std::int64_t> growth;       // the most that it has had above that; relaxed: it only steers

  RetiredList retired;
  UnfinishedShift unfinished_shift;  // during a pause point
  std::int64_t net_bytes_when_throttled = 0;
  // gc/control/admission.cpp keeps these.
  std::int64_t growth_budget = 0;  // of which the ledger's byte_budget is a part
  std::size_t bytes_between_looks = 0;
  Clock::time_point last_look;
  std::uint32_t deferred = 0;
  bool owes_merge = false;  // it has queued or destroyed an object, so it must see to the queues

  // What keeps collections off the thread.
  bool collecting = false;  // it holds the collection lock, or a HelperPermit
  bool is_helper = false;   // the latter
  std::uint32_t no_collect_depth = 0;
  std::uint32_t once_depth = 0;             // calls of OnceFlag
  const void* newest_no_collect = nullptr;  // of either kind, for seems_local_of_a_caller

  // gc/mutator/death.cpp keeps these.
  OpenDeaths open_deaths{deaths};
  struct Cascade {
    Chain dying;                        // dead objects for which the stack had no room
    std::size_t deaths_since_stop = 0;  // since a pause was seen to be waiting, if one was
    std::uintptr_t slice_frame = 0;     // of the DeferredDeaths that is open, if any
    bool slice_nests = false;           // what the slice itself lets go dies at once
    Chain* slice_backlog = nullptr;
    bool has_handed_back = false;  // since it last went on with drop_later's work
    bool drops_in_slices = false;  // for drop_later: see handed_back
  } cascade;
  // Destructors in progress that were started by clearing a standard container of Fields.
  std::uint32_t containers_in_flux = 0;
  bool left_inside_a_death = false;  // as it last let pauses go ahead

  // For a pause that waits for its deaths to end. Relaxed: the first only steers.
  Atomic<Clock::rep> outlasted_patience;  // the most that the open ones have
  std::int64_t least_bytes_in_wait = 0;

 private:
  friend class HostCodeScope;
  struct Scope {
    ScopeId id;
    Presence presence;
    std::uint32_t count;
  };

  enum class Absence : bool { brief, open_ended };

  void become(State to) noexcept;
  void follow_scopes() noexcept;
  void regain_ownership_slow() noexcept;
  // The newest scope, other than `except`, of those that ask for most; null if all go outside.
  Scope* strongest_scope(ScopeId except = 0) noexcept;
  void enter(bool report_waits = true) noexcept;
  void leave(State to, Absence absence) noexcept;
  void sit_out(ThreadEvent::Kind why) noexcept;
  void take_ownership() noexcept;
  void release_own_owner() noexcept;
  [[nodiscard]] bool is_held_at_safepoints() const noexcept;

  State state_ = State::outside;
  Presence presence_ = Presence::outside;
  ScopeStack<Scope> scopes_;
  std::uint32_t host_code_scopes_ = 0;
  Owner own_;
};

// Around work that calls host code and then goes on. The thread may destroy objects from its start,
// and after each `regain_ownership`, whichever scopes other fibers open or close meanwhile.
class HostCodeScope {
 public:
  explicit HostCodeScope(Mutator& self) noexcept;
  ~HostCodeScope();
  HostCodeScope(const HostCodeScope&) = delete;
  HostCodeScope& operator=(const HostCodeScope&) = delete;

 private:
  NoCancel no_cancel_;
  Mutator& self_;
  ScopeId scope_;
  bool shares_scope_;
};

}  // namespace ftgc::detail
