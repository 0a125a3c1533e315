#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/events.h>
#include <ftgc/options.h>
#include <ftgc/stats.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "gc/collect/pacer.h"
#include "gc/collect/sweep.h"
#include "gc/trace/collection_state.h"

namespace ftgc::detail {

using Reason = CollectionEvent::Reason;

// A mode: where tracked objects are kept, which sets are tested, and when. Nothing here is called
// for each object; that is what Marks and TestSet are for.
class Backend {
 public:
  enum class Pausing : std::uint8_t {
    throughout,  // other threads wait for the single lock from start to end
    twice,
    as_needed,  // a second time only if host code ran
  };
  using VisitObject = absl::FunctionRef<void(Header*, Space)>;

  virtual ~Backend() = default;

  [[nodiscard]] virtual Pausing pausing() const noexcept = 0;
  [[nodiscard]] virtual Space survivor_space() const noexcept { return Space::old; }
  [[nodiscard]] virtual int generation_of(Space space) const noexcept {
    return space == Space::young ? 0 : 2;
  }

  // Pacing. Any attached thread calls these, without the collection lock.
  [[nodiscard]] virtual std::size_t young_limit() const noexcept;
  [[nodiscard]] virtual bool wants_work() const noexcept;
  virtual void work(Mutator& self) noexcept;
  [[nodiscard]] virtual std::array<std::size_t, 3> counts() const noexcept;

  // With the collection lock.
  virtual CollectResult collect(Mutator& self, int generation, Reason reason) noexcept = 0;
  virtual CollectResult step(Mutator& self) noexcept = 0;
  virtual void stop_threads() noexcept {}
  // Garbage whose destruction a collection has left for later.
  void postpone(Sweep&& sweep);
  void destroy_postponed(Mutator& self, std::size_t budget) noexcept;
  [[nodiscard]] bool has_postponed() const noexcept { return has_postponed_.load(relaxed); }

  // In a pause.
  // Runs the exact test on the state's objects.
  virtual void retest(CollectionState& state) = 0;
  // Every tracked object that is not condemned.
  virtual void for_each(VisitObject visit) const = 0;
  virtual void freeze(Ledger& ledger) noexcept = 0;
  virtual void unfreeze(Ledger& ledger) noexcept = 0;
  virtual void untrack_all(Ledger& ledger) noexcept = 0;
  // Checks the structure that for_each relies on, and adds a sentence for each fault.
  virtual void audit(std::vector<std::string>& faults) const = 0;
  // `lock_was_lost`: a thread that the child does not have was collecting.
  virtual void reset_in_child(bool lock_was_lost) noexcept;

 protected:
  [[nodiscard]] virtual pacer::Goals goals() const noexcept;
  [[nodiscard]] std::size_t heap_goal() const noexcept;
  [[nodiscard]] std::size_t urgency() const noexcept;
  // The further the heap is past its goal, the longer. False if no thread has the collection lock.
  bool await_collection_briefly() const noexcept;
  // Its finalizers may be waiting for this very thread. The further past the goal, the longer it is
  // given, up to two seconds.
  [[nodiscard]] bool collector_seems_blocked() const noexcept;
  // What `work` does once it has the collection lock.
  virtual void collect_due(Mutator& self) noexcept = 0;

 private:
  std::list<Sweep> postponed_;
  Atomic<bool> has_postponed_;  // relaxed: the collection lock orders the list itself
};

// Defined among the backends.
std::shared_ptr<Backend> make_backend(Mode mode);
Thresholds default_thresholds(Mode mode) noexcept;
constexpr bool has_single_lock(Mode mode) noexcept {
  return mode == Mode::gil || mode == Mode::gil_incremental;
}

}  // namespace ftgc::detail
