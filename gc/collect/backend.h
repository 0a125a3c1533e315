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

#include "gc/collect/pacer.h"
#include "gc/collect/reclaimer.h"
#include "gc/collect/services.h"
#include "gc/collect/unread_types.h"
#include "gc/heap/tracked_objects.h"
#include "gc/trace/collection_state.h"
#include "threads/spin_lock.h"

namespace ftgc::detail {

using Reason = CollectionEvent::Reason;

// A mode: where tracked objects are kept, which sets are tested, and when. Nothing here is called
// for each object; that is what Marks and TestSet are for.
class Backend : public TrackedObjects {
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

  // Pacing. Any attached thread calls these, without the collection lock.
  [[nodiscard]] virtual std::size_t young_limit() const noexcept;
  [[nodiscard]] virtual bool wants_work() const noexcept;
  virtual void work(Mutator& self) noexcept;
  // At a safepoint, as another thread asks for a pause. The thread may run others' code.
  virtual void offer_help(Mutator& /*self*/) noexcept {}
  // The host has just called drop_later.
  virtual void note_dropped_later(Mutator& /*self*/) noexcept {}
  [[nodiscard]] virtual std::array<std::size_t, 3> counts() const noexcept;
  // How far the heap may outgrow `live` bytes.
  [[nodiscard]] std::size_t allowance(std::size_t live) const noexcept {
    return pacer::heap_goal(live, goals()) - live;
  }

  // With the collection lock.
  virtual CollectResult collect(Mutator& self, int generation, Reason reason) noexcept = 0;
  virtual CollectResult step(Mutator& self) noexcept;
  virtual void stop_threads() noexcept {}
  [[nodiscard]] UnreadTypes& unread_types() noexcept { return unread_types_; }
  // Leaves all of it for later. Throws std::bad_alloc.
  void postpone(Mutator& self, Garbage&& garbage);
  // Does about `budget` objects' worth now, and postpones the rest. A HelperPermit will do too.
  void reclaim(Mutator& self, Reclaimer& reclaimer, std::size_t budget) noexcept;
  // Returns the work done.
  std::size_t destroy_postponed(Mutator& self, std::size_t budget) noexcept;
  [[nodiscard]] bool has_postponed() const noexcept { return has_postponed_.load(relaxed); }

  // In a pause.
  // The settings are those of its runtime from here on.
  virtual void start() noexcept {}
  // Runs the exact test on the state's objects.
  virtual void retest(CollectionState& state) = 0;
  // For a set that may leave out a weak reference which is garbage too, and whose callback must
  // then not run. Makes survivors of those `targets` that are garbage and have such a reference,
  // and of all that they reach, for a later set that has it too. Says whether there were any.
  bool spare_if_watched(std::vector<Header*> targets, CollectionState& state);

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
  [[nodiscard]] virtual pacer::Goals goals() const noexcept;
  [[nodiscard]] std::size_t heap_goal() const noexcept;
  // By how much the heap may pass its goal before threads are held up.
  [[nodiscard]] virtual std::size_t excused_bytes() const noexcept { return 0; }
  [[nodiscard]] std::size_t urgency() const noexcept;
  // The further the heap is past its goal, the longer. False if no thread has the collection lock.
  bool await_collection_briefly() const noexcept;
  // Its finalizers may be waiting for this very thread. The further past the goal, the longer it is
  // given, up to two seconds.
  [[nodiscard]] bool collector_seems_blocked() const noexcept;
  // What `step` does once nothing is postponed.
  virtual CollectResult take_step(Mutator& self) noexcept {
    return collect(self, 2, Reason::requested);
  }
  // What `work` does once it has the collection lock.
  virtual void collect_due(Mutator& self) noexcept = 0;

 private:
  [[nodiscard]] bool is_collection_due() const noexcept;
  void add_postponed(std::list<Reclaimer> one) noexcept;

  Services& services_;
  UnreadTypes unread_types_;
  std::list<Reclaimer> postponed_;
  SpinLock postponed_lock_;     // for the list, and not for the work in it
  Atomic<bool> has_postponed_;  // relaxed: that lock orders the list itself
};

}  // namespace ftgc::detail
