// When each kind of round is due, and what it is given to do.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <cstdint>

#include "gc/backends/rounds/pause_size.h"
#include "gc/backends/rounds/round.h"
#include "gc/backends/rounds/round_pacer.h"

namespace ftgc::detail {

class Rounds {
 public:
  explicit Rounds(Backend& backend) noexcept : backend_(backend) {}

  // Any attached thread calls these, without the collection lock.
  // Each thread that can test at once may have `limit` young objects.
  [[nodiscard]] bool young_is_due(std::size_t limit) const noexcept;
  // Before it asks for a round that is due.
  void keep_in_step(std::size_t limit) const noexcept;
  [[nodiscard]] bool falls_are_due() const noexcept;
  [[nodiscard]] std::size_t width() const noexcept { return width_.load(relaxed); }
  // Whether old garbage is likely that no round will find.
  [[nodiscard]] bool may_have_missed() const noexcept;

  // With the collection lock.
  // False of a backlog so large that it is quicker to relabel it without reading it.
  [[nodiscard]] bool can_take(std::size_t young) const noexcept;
  // Each thread tests at most `most`.
  Outcome test_young(Mutator& self, std::size_t most, absl::FunctionRef<void()> in_pause) noexcept;
  void test_falls(Mutator& self) noexcept;

  // In a pause.
  void start() noexcept;
  // Something else has made them all old.
  void note_young_are_gone() noexcept;
  // Calls `test`, and gives tripwires to the young objects that survive it. Throws std::bad_alloc.
  void around_whole_heap(absl::FunctionRef<void()> test);
  void forget_misses() noexcept;
  void reset_in_child() noexcept;

  [[nodiscard]] PauseSize& young_size() noexcept { return young_size_; }
  [[nodiscard]] const PauseSize& young_size() const noexcept { return young_size_; }

 private:
  [[nodiscard]] std::size_t fall_budget() const noexcept;

  Backend& backend_;
  std::size_t most_at_once_ = 1;  // threads that may test
  PauseSize young_size_{backend_.services().settings};
  PauseSize fall_size_{backend_.services().settings};

  // Relaxed: they only steer pacing.
  Atomic<std::size_t> width_{1};
  Atomic<bool> falls_are_waiting_;  // of all threads together
  Atomic<bool> has_missed_;
  Atomic<Clock::rep> next_falls_at_;

  // With the collection lock.
  pacer::Wiring wiring_;
  pacer::Sharing sharing_;
  unsigned young_rounds_since_falls_ = 0;
  bool young_are_inherited_ = false;
};

}  // namespace ftgc::detail
