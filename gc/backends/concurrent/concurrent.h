// Short pauses, whatever the size or shape of the heap. Young objects, and what lies around old
// ones whose count has fallen, get the exact test in Rounds. The other old ones get an OldPass.
//
// That work comes in pieces: a slice of reading, a pause, a slice of destruction. The background
// thread does them one after another; so does collect_step; and a thread that allocates does some
// whenever the pacer says that the pass is behind. With host_threads_only the background thread
// only reads, and asks the host's threads to do each other piece at a safepoint.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "gc/backends/concurrent/background_thread.h"
#include "gc/backends/concurrent/old_pass.h"
#include "gc/backends/map_backend.h"
#include "gc/backends/rounds/rounds.h"

namespace ftgc::detail {

class ConcurrentBackend final : public MapBackend {
 public:
  using MapBackend::MapBackend;

  [[nodiscard]] Pausing pausing() const noexcept override { return Pausing::as_needed; }
  [[nodiscard]] std::size_t young_limit() const noexcept override;
  [[nodiscard]] bool wants_work() const noexcept override;
  void work(Mutator& self) noexcept override;
  void offer_help(Mutator& self) noexcept override { help_with_round(self, *this); }
  void note_dropped_later(Mutator& self) noexcept override;

  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override;
  CollectResult step(Mutator& self) noexcept override;
  void start() noexcept override { rounds_.start(); }
  void stop_threads() noexcept override;
  void reset_in_child(bool lock_was_lost) noexcept override;

 private:
  // pass_ belongs to the holder of reading_mutex_ while `reading`, and else to the holder of the
  // collection lock. A slice has no safepoint, so it also belongs to whoever has stopped the world.
  enum class Stage : std::uint8_t { idle, reading, locked };

  // gc/backends/concurrent/concurrent_pacing.cpp has these.
  [[nodiscard]] pacer::Goals goals() const noexcept override;
  [[nodiscard]] std::size_t excused_bytes() const noexcept override;
  [[nodiscard]] std::size_t goal_for_throttling() const noexcept;
  void collect_due(Mutator& self) noexcept override;
  void plan_young_tests(const Outcome& last) noexcept;
  [[nodiscard]] bool young_is_due() const noexcept;
  [[nodiscard]] bool round_is_due() const noexcept;
  [[nodiscard]] bool pass_is_due() const noexcept;
  [[nodiscard]] bool has_own_pieces_left() const noexcept;
  [[nodiscard]] bool has_pieces_left() const noexcept;  // those of drop_later too
  // Whether the next piece is one that the background thread must leave to the host's.
  [[nodiscard]] bool awaits_host() const noexcept;
  [[nodiscard]] bool needs_help() const noexcept;
  void help(Mutator& self) noexcept;
  bool work_in_background(Mutator& self) noexcept;
  bool idle_in_background() noexcept;
  bool only_read_in_background() noexcept;
  void start_background() noexcept;

  // Each of these does one piece. Those that return bool say false if another thread was at it.
  bool try_next_piece(Mutator& self) noexcept;
  bool try_own_piece(Mutator& self) noexcept;
  bool try_read_slice() noexcept;
  bool try_assist() noexcept;
  CollectResult piece_with_lock(Mutator& self, Reason reason) noexcept;
  CollectResult go_on_with_pass(Mutator& self, Reason reason) noexcept;

  CollectResult collect_young(Mutator& self, Reason reason, bool then_pass) noexcept;
  Outcome test_young_alone(Mutator& self, Reason reason, std::size_t most, bool then_pass) noexcept;
  void run_due_round(Mutator& self) noexcept;
  CollectResult collect_all(Mutator& self, Reason reason, bool for_huge_cycle = false) noexcept;
  void count_work(std::size_t work) noexcept;
  void begin_pass();
  void finish_pass() noexcept;
  void drop_pass() noexcept;

  Rounds rounds_{*this};
  Assists assists_;
  Atomic<Stage> stage_;
  ByteMutex reading_mutex_;
  std::unique_ptr<OldPass> pass_;
  BackgroundThread background_{[this](Mutator& self) { return work_in_background(self); }};
  Atomic<bool> stopped_;

  // For pacing, so relaxed.
  PauseSize batch_size_{settings()};
  Atomic<std::size_t> heap_at_start_;
  Atomic<std::size_t> heap_after_tally_;
  Atomic<std::size_t> largest_block_before_pass_;
  Atomic<std::size_t> runway_;
  Atomic<std::size_t> work_done_;
  Atomic<std::size_t> work_expected_;
  Atomic<bool> has_freed_;  // anything, in this pass
  Atomic<std::size_t> young_since_pass_;
  Atomic<unsigned> tests_to_skip_;  // young collections that only make their objects old

  // With the collection lock.
  unsigned fruitless_tests_ = 0;  // of young objects, in a row
  std::size_t old_at_start_ = 0;
  double work_per_object_ = 3;
  std::size_t peak_heap_ = 0;
  std::int64_t bytes_freed_ = 0;
  bool has_found_garbage_ = false;
  bool stepping_ = false;
  Clock::time_point next_pause_at_;
};

}  // namespace ftgc::detail
