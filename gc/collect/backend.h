#pragma once

#include <ftgc/events.h>
#include <ftgc/options.h>
#include <ftgc/stats.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <span>

#include "gc/background/background_thread.h"
#include "gc/background/wait_sites.h"
#include "gc/collect/pacing.h"
#include "gc/collect/services.h"
#include "gc/heap/object_vector.h"
#include "gc/heap/tracked_objects.h"
#include "gc/mutator/pause.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/reclaim/reclaimer.h"
#include "gc/trace/collection_state.h"
#include "threads/spin_lock.h"

namespace ftgc::detail {

using Reason = CollectionEvent::Reason;

// A mode: where tracked objects are kept, and which sets are tested. The pacer says when. Nothing
// here is called for each object; that is what Marks and TestSet are for.
class Backend : public TrackedObjects, private Delegate {
 public:
  enum class Pausing : std::uint8_t {
    throughout,  // other threads wait for the single lock from start to end
    twice,
    as_needed,  // a second time only if host code ran
  };
  explicit Backend(Services& services) noexcept : services_(services) {}
  virtual ~Backend() = default;

  [[nodiscard]] Services& services() const noexcept { return services_; }

  [[nodiscard]] virtual Pausing pausing() const noexcept = 0;
  [[nodiscard]] virtual Space survivor_space() const noexcept { return Space::old; }
  [[nodiscard]] virtual int generation_of(Space space) const noexcept {
    return space == Space::young ? 0 : 2;
  }

  // Any thread calls these in a Visit, without the collection lock.
  [[nodiscard]] Pacing& pacing() noexcept { return pacing_; }
  [[nodiscard]] virtual pacer::Measurements measure() const noexcept;
  [[nodiscard]] pacer::Action next_action() const noexcept { return pacing_.next(measure()); }
  // How far the heap may outgrow `live` bytes.
  [[nodiscard]] std::size_t allowance(std::size_t live) const noexcept;
  // Does what that action asks, if it is still due. The runtime may have ended on return.
  void act(Mutator& self, const pacer::Action& action) noexcept;
  // The same for a thread that leaves the work to the background thread, and waits if it is far
  // ahead of that. False if there is no such thread.
  bool act_by_delegate(Mutator& self, const pacer::Action& action) noexcept;
  // Whether waits have been fruitless in the allocation that the thread is making.
  [[nodiscard]] bool may_hold_lock(const Mutator& self) const noexcept {
    return !wait_sites_.is_trusted(pacer::WaitSites::site_of(self.making, 0));
  }
  // Has the background thread run `errand`, and waits for that. False if there is no such thread,
  // or if it gets nowhere for that long.
  bool run_in_background(Mutator& self, void (*errand)(Mutator&),
                         Clock::duration patience) noexcept;
  void start_background() noexcept;
  // Has the background thread, if there is one or the mode works on one, see to the pieces of work
  // that are left.
  void wake_background() noexcept;
  // For a thread that makes tracked objects, and may then idle with no further call.
  void keep_timer(const Mutator& self) noexcept;
  // After a change of settings.
  void wake_timer() noexcept;
  // Without the collection lock, which the background thread may be waiting for.
  void stop() noexcept;
  // At a safepoint, as another thread asks for a pause. The thread may run others' code.
  virtual void offer_help(Mutator& /*self*/) noexcept {}

  // With the collection lock.
  virtual CollectResult collect(Mutator& self, int generation, Reason reason) noexcept = 0;
  virtual CollectResult step(Mutator& self) noexcept;

  // Tells the pacer.
  void learn(pacer::Report report) noexcept;
  // Queues the garbage, for destroy_postponed to destroy in slices. Throws std::bad_alloc.
  void postpone(Mutator& self, Garbage&& garbage);
  // Does one slice now, and postpones any rest, when it is false. A HelperPermit will do too.
  bool reclaim(Mutator& self, Reclaimer& reclaimer, pacer::Slice slice) noexcept;
  void note_overrun() noexcept { overruns_.fetch_add(1, relaxed); }
  void destroy_postponed(Mutator& self, Budget& budget) noexcept;
  [[nodiscard]] bool has_postponed() const noexcept {
    return has_postponed_.load(relaxed) || shared_sweep_.any();
  }

  // How long the pauses of a pass wait for other threads' deaths, and which types they then had to
  // leave unread. These need the collection lock too.
  [[nodiscard]] DeathWait death_wait() const noexcept;
  void note_unread(std::uint32_t types) noexcept;
  // Whether the last pass left objects unread because a thread was late.
  [[nodiscard]] bool was_held_up_by_late_thread() const noexcept {
    return was_held_up_.load(relaxed);
  }
  // Whether the heap has doubled while each pass left objects unread.
  [[nodiscard]] bool has_grown_unread() const noexcept { return has_grown_unread_.load(relaxed); }
  // For the result of the last part of a pass that the host has asked for. The status becomes
  // `more` if the pass left objects unread, and one that waits longer could read them.
  CollectResult judge_pass(CollectResult result) noexcept;

  // In a pause.
  // The settings are those of its runtime from here on.
  virtual void start() noexcept;
  // Runs trial deletion on the state's objects.
  virtual void retest(CollectionState& state) = 0;
  // For a set that may leave out a weak reference which is garbage too, and whose callback must
  // then not run. Makes survivors of those `targets` that are garbage and have such a reference,
  // and of all that they reach, for a later set that has it too. Says whether there were any.
  bool spare_if_watched(ObjectVector targets, CollectionState& state);

  // Makes acyclic objects old again: all, or as many as a short pause has time for.
  virtual void track_acyclic(Ledger& ledger, bool all) noexcept = 0;
  virtual void note_new_acyclic() noexcept {}
  virtual void freeze(Ledger& ledger) noexcept = 0;
  virtual void unfreeze(Ledger& ledger) noexcept = 0;
  virtual void untrack_all(Ledger& ledger) noexcept = 0;
  // `lock_was_lost`: a thread that the child does not have was collecting.
  virtual void reset_in_child(bool lock_was_lost) noexcept;

 protected:
  [[nodiscard]] const Settings& settings() const noexcept { return services_.settings; }
  [[nodiscard]] bool is_stopped() const noexcept { return is_stopped_.load(); }

  [[nodiscard]] virtual bool has_pieces_left() const noexcept {
    return has_postponed() || services_.later_drops.any();
  }
  // As BackgroundThread's `work`, for those pieces.
  virtual bool try_piece_in_background(Mutator& self) noexcept;
  [[nodiscard]] bool has_background() const noexcept { return background_.exists(); }
  // The mode has a background thread even if every thread is attached. Relaxed: pauses order it.
  Atomic<bool> works_in_background_;

  // As the thread is about to try for the collection lock.
  virtual void prepare_to_collect(const pacer::Action& /*action*/) noexcept {}

  // With the collection lock.
  // Runs the collection that the action names, which may be none.
  virtual void carry_out(Mutator& self, const pacer::Action& action) noexcept;
  // What `step` does once nothing is postponed.
  virtual CollectResult take_step(Mutator& self) noexcept {
    return collect(self, 2, Reason::requested);
  }
  // A host that is idle will not soon need what a timed pass has freed.
  void trim_after_timed_pass(Mutator& self) noexcept;

  // Each does one piece of the work that is left. It is false if there is none for this thread.
  virtual bool try_piece(Mutator& self, pacer::Throttle::Duty duty, Budget& budget) noexcept;
  // One that runs no host code, and so is for any thread.
  virtual bool try_assist() noexcept { return false; }
  bool try_later_drops(Mutator& self, pacer::Slice slice) noexcept;
  [[nodiscard]] bool is_sweep_shared() const noexcept { return shared_sweep_.any(); }
  // Without the collection lock, on a thread that may run others' code.
  bool try_help_sweep(Mutator& self, Budget& budget) noexcept;

 private:
  void try_collect(Mutator& self, const pacer::Action& action, CollectionLock::How how) noexcept;
  void learn_from_unread(std::uint32_t types) noexcept;
  void throttle(Mutator& self, pacer::Throttle throttle) noexcept;
  void drop_slice(Mutator& self, pacer::Slice slice) noexcept;
  void add_postponed(std::list<Reclaimer> one) noexcept;

  // gc/collect/background_work.cpp has these.
  bool ask(IfAbsent if_absent) noexcept override;
  void note_entry() noexcept override;
  void wait_at_drop() noexcept override;
  void retire() noexcept override;
  void start_timer() noexcept;
  void await_background(Mutator& self, At at, pacer::WaitSites::Site site) noexcept;
  void wait_or_pass(Mutator& self) noexcept;
  bool work_in_background(Mutator& self) noexcept;
  void answer_threads(Mutator& self) noexcept;
  bool mind_timer(Mutator& self) noexcept;

  Services& services_;
  Pacing pacing_{services_.settings};
  Atomic<bool> is_stopped_;
  // Measurements for the pacer, so relaxed.
  Atomic<std::size_t> dropped_in_last_slice_{SIZE_MAX};
  Atomic<std::size_t> overruns_;

  BackgroundThread background_{[this](Mutator& self) { return work_in_background(self); }};
  pacer::WaitSites wait_sites_;
  Atomic<bool> is_asked_;
  Atomic<bool> has_unattached_makers_;  // relaxed: it only steers
  Atomic<void (*)(Mutator&)> errand_;
  Atomic<std::uint64_t> errands_begun_;
  Atomic<std::uint64_t> errands_done_;
  Atomic<bool> has_host_run_{true};            // since the last timed pass
  std::size_t objects_before_timed_pass_ = 0;  // the background thread's own

  // What passes have left unread. Relaxed: they only steer.
  Atomic<bool> was_held_up_;
  Atomic<bool> has_grown_unread_;
  Atomic<std::size_t> unread_since_;

  std::list<Reclaimer> postponed_;
  SpinLock postponed_lock_;     // for the list, and not for the work in it
  Atomic<bool> has_postponed_;  // relaxed: that lock orders the list itself
  SharedSweep shared_sweep_;

  // With the collection lock.
  std::uint32_t unread_types_ = 0;  // in this pass
  bool is_held_up_ = false;         // in this pass, by a late thread
  bool was_pass_complete_ = true;
  bool host_insists_ = false;  // on all garbage, after a pass that was not complete
  bool owes_trim_ = false;
};

}  // namespace ftgc::detail
