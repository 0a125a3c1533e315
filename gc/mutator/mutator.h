#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/pause_point.h>
#include <ftgc/events.h>

#include <cstdint>
#include <utility>

#include <optional>
#include "alloc/assertion.h"
#include "alloc/heaps.h"
#include "gc/counts/orphan_throttle.h"
#include "gc/counts/owner.h"
#include "gc/counts/requests.h"
#include "gc/heap/accounts.h"
#include "gc/heap/chain.h"
#include "gc/mutator/open_deaths.h"
#include "gc/usage/sampling.h"
#include "threads/claim.h"
#include "threads/qsbr.h"
#include "threads/system/cancellation.h"
#include "threads/world.h"

namespace ftgc::detail {

// What the newest of a thread's open scopes asks for. Under the single lock, a thread holds that
// unless it is outside.
enum class Presence : std::uint8_t {
  outside,
  in_host_code,  // the runtime is running destructors or finalizers on an unattached thread
  attached,
};

class Mutator;
// The thread that the host has chosen for the finalizers of cycles, if any.
inline constinit Atomic<Mutator*> finalizer_thread;

// A thread, as the collector knows it. The thread uses it in a Visit. Others touch only its
// atomics, and the rest in a pause.
class Mutator final : public ThreadRecord, public LocalHeap {
 public:
  static Mutator& current() noexcept {
    FTGC_ASSERT(is_in_runtime(), "a thread uses its record in a Visit");
    return *static_cast<Mutator*>(this_thread_record);
  }
  static Mutator* current_if_any() noexcept { return static_cast<Mutator*>(this_thread_record); }

  template <class Use>
  static void for_each(Use use) {
    world.for_each([&](ThreadRecord& thread) { use(static_cast<Mutator&>(thread)); });
  }

  // In a Visit: waits until each thread's `hazard` pointer has been seen not to name `target`.
  template <class Hazard>
  static void await_hazards(Hazard hazard, const void* target) noexcept {
    world.for_each_active([=](const ThreadRecord& thread) {
      wait_until([&] { return (static_cast<const Mutator&>(thread).*hazard).load() != target; });
    });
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
  void regain_scope() noexcept {
    if (presence_ == Presence::outside) [[unlikely]] {
      regain_scope_slow();
    }
  }

  // At the start of a Visit, if it is diverted.
  void come_back() noexcept;
  // As the last thing in its outermost Visit, if it is outside. It gives up its Owner, so that
  // others can merge its objects, and no pause looks at it.
  void go_out() noexcept;
  // Before it sleeps: lets other threads use the blocks in its cache.
  void share_free_blocks() noexcept;
  // Leaves and enters again: it sits out a pause, yields the lock, and takes up a new mode.
  void reenter() noexcept;
  // At a safepoint. Each does that if another thread has asked, and tells listeners how long it
  // took.
  void answer_stop() noexcept;
  void answer_yield() noexcept;
  // At a safepoint: lets pauses go ahead while it runs `errand`, and then sits out any that is
  // under way. It keeps its sections. The caller tells listeners.
  void beside_pauses(absl::FunctionRef<void()> errand) noexcept;
  // Then it must open a scope at once. If it fails it calls `otherwise`, as SingleLock does.
  bool try_take_single_lock(absl::FunctionRef<void(ThreadRecord& holder)> otherwise) noexcept;

  void step_out() noexcept override;
  void step_in() noexcept override;
  void evict() noexcept override;

  [[nodiscard]] bool has_single_lock() const noexcept { return has_single_lock_; }
  // Under the single lock, only its holder runs destructors or unlinks objects.
  [[nodiscard]] bool may_destroy() const noexcept { return may_destroy_; }

  // The Owner that it has for itself. Under the single lock it uses that only while unattached.
  [[nodiscard]] Owner& own_owner() noexcept { return own_; }
  [[nodiscard]] bool has_disowned() const noexcept { return owner_->has_disowned(); }
  // Merges what other threads have disowned, and returns those that had no reference left. If
  // pauses may not go ahead meanwhile, it may leave some for its next drop.
  [[nodiscard]] Chain merge_disowned(std::optional<At> pauses) noexcept;
  void lower_drop_floor() noexcept { owner_->lower_floor(); }
  // Makes orphans of those dead objects, and finds a thread to destroy them.
  void leave_to_others(Chain dead) noexcept;

  // The custom-traced types that it may be changing.
  [[nodiscard]] std::uint32_t types_in_flux(At at) const noexcept;
  // In a pause: those that it hides, apart from being late.
  [[nodiscard]] std::uint32_t hidden() const noexcept { return hidden_; }
  [[nodiscard]] bool is_late() const noexcept { return is_late_.load(); }
  // At a safepoint. Says whether it was late.
  bool end_lateness() noexcept;

  // Whether it may hold a lock that ftgc does not know of, or one that a destructor may want. It
  // then leaves collections to the background thread.
  [[nodiscard]] bool delegates() const noexcept {
    return !is_invited &&
           (presence_ != Presence::attached || holds_a_mutex() || is_waiting_at_drop);
  }
  static bool holds_a_mutex() noexcept { return (this_thread_mutexes & ~kOwesWork) != 0; }
  // Whether it may run finalizers and destructors that it did not itself bring about.
  [[nodiscard]] bool may_run_others_code() const noexcept {
    return !delegates() && may_wait_for_collector();
  }
  [[nodiscard]] bool may_wait_for_collector() const noexcept {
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
    open_deaths.end_cascade_slowly();
    if (holds_a_mutex()) this_thread_mutexes |= kOwesWork;
  }
  void rearm() noexcept {
    if (deferred != 0 && may_run_others_code()) request(std::exchange(deferred, 0));
  }

  // `now` is from coarse_now, and the system is asked only if that has moved.
  void look_at_priority(Clock::time_point now) noexcept;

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
  Atomic<std::uint32_t> looks_when_seen;  // how long ago it last allocated; the same

  Atomic<const TypeInfo*> dropping;  // a hazard pointer: see try_drop_sole_reference
  Sampler sampler;
  RetiredList retired;
  UnfinishedShift unfinished_shift;  // during a pause point
  std::int64_t net_bytes_when_throttled = 0;
  // gc/control/admission.cpp keeps these.
  std::int64_t growth_budget = 0;  // of which the ledger's byte_budget is a part
  std::size_t bytes_between_looks = 0;
  Clock::time_point last_look;
  unsigned recent_looks = 0;  // it halves at each tick of the coarse clock
  std::uint32_t deferred = 0;
  void (*before_end)(Mutator& self) noexcept = nullptr;  // runs once, as the thread ends
  bool is_background = false;
  // It has come back after its end, and may vanish with no further notice. So it leaves after each
  // Visit.
  bool is_transient = false;
  // The host has attached it, and so may keep the single lock for long. Relaxed: it only steers.
  Atomic<bool> is_attached_by_host;

  // gc/collect/background_work.cpp keeps these.
  const TypeInfo* making = nullptr;   // in its latest slow allocation, or null for storage
  std::uint32_t sites_passed = 0;     // since it came to owe a wait
  bool has_no_wait_site = false;      // when it last owed one
  bool is_waiting_at_drop = false;    // which is no safepoint, so it cannot collect there
  std::uint16_t wait_site = 0;        // of the drop at which it is to wait
  std::uint8_t drops_until_wait = 0;  // 0 if it is to wait at none

  // What keeps collections off the thread.
  bool collecting = false;  // it holds the collection lock, or a HelperPermit
  bool is_helper = false;   // the latter
  bool is_invited = false;  // the host has called collect or safepoint, and so expects others' code
  std::uint32_t no_collect_depth = 0;
  std::uint32_t once_depth = 0;             // calls of OnceFlag
  const void* newest_no_collect = nullptr;  // of either kind, for seems_local_of_a_caller

  // gc/mutator/death.cpp keeps these.
  OpenDeaths open_deaths{deaths};
  struct Cascade {
    Chain dying;  // dead objects for which the stack had no room

    std::uintptr_t slice_frame = 0;  // of the DeferredDeaths that is open, if any
    bool slice_nests = false;        // what the slice itself lets go dies at once
    Chain* slice_backlog = nullptr;

  } cascade;
  // Destructors in progress that were started by clearing a standard container of Fields. Relaxed:
  // only the thread changes it, and it matters only once that has left.
  Atomic<std::uint32_t> containers_in_flux;
  // The longest waits that its open deaths, and its lateness, have outlasted. Relaxed: they only
  // steer.
  Atomic<Clock::rep> outlasted_patience;
  Atomic<Clock::rep> outlasted_while_late;
  std::int64_t least_bytes_in_wait = 0;
  OrphanThrottle::Account orphan_account;
  Clock::time_point next_turn_for_orphans;  // see see_to_orphans

 private:
  friend class HostCodeScope;
  struct Scope {
    ScopeId id;
    Presence presence;
    std::uint32_t count;
  };

  enum class Absence : bool { brief, open_ended };

  void follow_scopes() noexcept;
  void regain_scope_slow() noexcept;
  // The newest scope, other than `except`, of those that ask for most; null if all go outside.
  Scope* strongest_scope(ScopeId except = 0) noexcept;

  struct Waits {
    Clock::time_point for_lock;
    Clock::time_point for_pause;
  };
  Waits enter(At at) noexcept;
  void leave(Absence absence) noexcept;
  void settle_accounts(At at) noexcept;
  void sit_out(ThreadEvent::Kind why) noexcept;
  [[nodiscard]] bool wants_single_lock() const noexcept;
  void give_up_single_lock() noexcept;
  void take_ownership() noexcept;
  void release_owner() noexcept;
  [[nodiscard]] bool is_held_for_deaths() const noexcept;

  Presence presence_ = Presence::outside;
  bool has_single_lock_ = false;
  bool may_destroy_ = false;
  Atomic<bool> is_late_;
  std::uint32_t hidden_ = 0;
  ScopeStack<Scope> scopes_;
  std::uint32_t host_code_scopes_ = 0;
  // A wait at the start of a Visit, where no listener may run.
  ThreadEvent unreported_{};
  Clock::time_point last_look_at_priority_;
  Owner* owner_ = nullptr;  // that it holds, as it does whenever it is in
  Owner own_;
};

// While one lives, a thread that would otherwise delegate may run others' code.
class Invitation {
 public:
  explicit Invitation(Mutator& self, bool invites = true) noexcept
      : self_(self), was_invited_(std::exchange(self.is_invited, invites)) {}
  ~Invitation() { self_.is_invited = was_invited_ && self_.is_invited; }
  Invitation(const Invitation&) = delete;
  Invitation& operator=(const Invitation&) = delete;

 private:
  Mutator& self_;
  bool was_invited_;
};

// In a Visit, around work that calls host code and then goes on. The thread may destroy objects
// from its start, and after each `regain_scope`, whichever scopes other fibers open or close
// meanwhile.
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
