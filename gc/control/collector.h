#pragma once

#include <ftgc/options.h>
#include <ftgc/stats.h>

#include <cstdint>
#include <memory>

#include "gc/collect/backend.h"

namespace ftgc::detail {

// The state behind ftgc::Runtime. It outlives each runtime, so a thread that is slow to notice a
// shutdown never touches freed memory. The backend changes only in pauses, and may be read by any
// thread that a pause waits for.
class Collector : public Services {
 public:
  // gc/control/lifecycle.cpp has these three. `runtime` is only ever compared.
  void start(const void* runtime, Options options);
  void shut_down() noexcept;
  void reset_in_child(const Mutator& self) noexcept;

  // Whether the thread may attach to that runtime now.
  [[nodiscard]] bool admits(const void* runtime, const Mutator& self) const noexcept;
  // Whether it may have another budget for making objects.
  [[nodiscard]] bool lets_make(const Mutator& self) noexcept;
  [[nodiscard]] bool has_backend() const noexcept { return backend_ != nullptr; }
  [[nodiscard]] Backend& backend() const noexcept { return *backend_; }

  // For an attached thread, in a Visit.
  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept;
  CollectResult step(Mutator& self) noexcept;
  // For any thread, in a Visit.
  // Returns the pacer's latest action, which says when to call again.
  pacer::Action collect_if_due(Mutator& self) noexcept;

  void help_with_pause(Mutator& self) noexcept;
  void at_safepoint(Mutator& self) noexcept;
  // Takes over a reference.
  void drop_later(Mutator& self, Header* object) noexcept;
  // `now` is from coarse_now.
  [[nodiscard]] bool is_timer_due(const Mutator& self, Clock::time_point now) const noexcept;

 private:
  enum class Stage : std::uint8_t {
    closed,
    opening,
    open,
    closing,
    abandoned,  // the process is exiting from inside host code that the runtime called
  };

  template <class Work>
  CollectResult with_lock(Mutator& self, Work work) noexcept;
  void finish_slices(Mutator& self) noexcept;
  CollectResult collect_all(Mutator& self, Reason reason) noexcept;
  template <class Again>
  CollectResult outwait_late_threads(Mutator& self, CollectResult result, Again again,
                                     bool is_brief = false) noexcept;
  CollectResult collect_now(Mutator& self, int generation, Reason reason) noexcept;
  bool leaves_it_to_others(Mutator& self, Backend& backend, const pacer::Action& action) noexcept;
  void install(Mutator& self, Options options);
  void collect_at_shutdown(Mutator& self) noexcept;
  void abandon(Mutator& self) noexcept;

  Atomic<Stage> stage_;
  Atomic<const void*> runtime_;
  Atomic<std::int32_t> budgets_while_closing_;
  std::shared_ptr<Backend> backend_;
};

// If a late thread has kept a pass from reading custom-traced objects, this waits for it, and calls
// `again` for another pass. Other threads collect meanwhile, unless the caller has the lock.
template <class Again>
CollectResult Collector::outwait_late_threads(Mutator& self, CollectResult result, Again again,
                                              bool is_brief) noexcept {
  const auto is_held_up = [&] {
    return result.status == CollectResult::Status::incomplete && has_backend() &&
           backend_->was_held_up_by_late_thread();
  };
  if (!is_held_up()) return result;
  constexpr Clock::duration kBrief = pacer::kLateThreadPatience;
  LateThreadWait wait = is_brief ? LateThreadWait(self, kBrief, kBrief) : LateThreadWait(self);
  while (is_held_up() && wait.await()) {
    const CollectResult more = again();
    result = {result.collected + more.collected, result.uncollectable + more.uncollectable,
              more.status};
  }
  return result;
}

Collector& collector() noexcept;

}  // namespace ftgc::detail
