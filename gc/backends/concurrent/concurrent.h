// Short pauses, whatever the size or shape of the heap. Young objects, and what lies around old
// ones whose count has dropped, are tested in parallel collections. An OldPass sees to the rest.
//
// That work comes in pieces: a slice of reading, a pause, a slice of destruction. The background
// thread does them one after another; so does collect_step; and a thread that allocates does some
// whenever the pacer says that the pass is behind. With host_threads_only the background thread
// only reads, and asks the host's threads to do each other piece at a safepoint.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "gc/backends/concurrent/old_pass.h"
#include "gc/backends/map_backend.h"
#include "gc/backends/parallel/parallel_tasks.h"

namespace ftgc::detail {

class ConcurrentBackend final : public MapBackend {
 public:
  using MapBackend::MapBackend;

  [[nodiscard]] Pausing pausing() const noexcept override { return Pausing::as_needed; }
  [[nodiscard]] pacer::Measurements measure() const noexcept override;

  void offer_help(Mutator& self) noexcept override { help_with_collection(self, *this); }

  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override;
  CollectResult step(Mutator& self) noexcept override;
  void start() noexcept override;

  void reset_in_child(bool lock_was_lost) noexcept override;

 private:
  // pass_ belongs to the holder of reading_mutex_ while `reading`, and else to the holder of the
  // collection lock. A slice has no safepoint, so it also belongs to whoever has stopped the world.
  enum class Stage : std::uint8_t { idle, reading, locked };

  [[nodiscard]] bool has_own_pieces_left() const noexcept;
  [[nodiscard]] bool has_pieces_left() const noexcept override;  // those of drop_later too
  // Whether the next piece is one that the background thread must leave to the host's.
  [[nodiscard]] bool awaits_host() const noexcept;

  // Each of these does one piece. Those that return bool say false if another thread was at it.
  bool try_piece(Mutator& self, pacer::Throttle::Duty duty, Budget& budget) noexcept override;
  bool try_own_piece(Mutator& self, Budget& budget) noexcept;
  bool try_read_slice() noexcept;
  bool try_assist() noexcept override;
  bool try_sweep(Mutator& self, Budget& budget) noexcept;
  CollectResult piece_with_lock(Mutator& self, Reason reason, Budget& budget) noexcept;
  CollectResult go_on_with_pass(Mutator& self, Reason reason, pacer::Slice slice) noexcept;

  void prepare_to_collect(const pacer::Action& action) noexcept override;
  void carry_out(Mutator& self, const pacer::Action& action) noexcept override;
  // The action's work is `young` or `start_pass`. If its young_in_pause is SIZE_MAX, all are
  // tested.
  CollectResult collect_young(Mutator& self, const pacer::Action& action) noexcept;
  Outcome test_young_alone(Mutator& self, const pacer::Action& action, std::size_t most) noexcept;
  // A slice is given only for a huge cycle that a pass has met.
  CollectResult collect_all(Mutator& self, Reason reason,
                            std::optional<pacer::Slice> slice = {}) noexcept;
  void count_work(std::size_t work) noexcept;
  void count_freed(std::int64_t bytes) noexcept;
  void begin_pass(Reason reason);
  void finish_pass() noexcept;
  void drop_pass() noexcept;

  // gc/backends/concurrent/background_pieces.cpp has these, which are as BackgroundThread's `work`.
  bool try_piece_in_background(Mutator& self) noexcept override;
  bool idle_in_background() noexcept;
  bool only_read_in_background() noexcept;

  ParallelTasks parallel_{*this};
  Assists assists_;
  Atomic<Stage> stage_;
  ByteMutex reading_mutex_;
  std::unique_ptr<OldPass> pass_;
  // Measurements of the pass for the pacer, so relaxed.
  Atomic<std::size_t> heap_at_start_;
  Atomic<std::size_t> objects_at_start_;
  Atomic<std::size_t> heap_after_subtraction_;
  Atomic<std::size_t> largest_block_before_pass_;
  Atomic<std::size_t> work_done_;
  Atomic<std::int64_t> bytes_freed_;
  Atomic<bool> has_found_garbage_;
  Atomic<bool> has_freed_;

  // With the collection lock.
  Reason reason_for_pass_ = Reason::allocation;
  std::size_t peak_heap_ = 0;
  std::size_t reborn_ = 0;
  bool stepping_ = false;
};

}  // namespace ftgc::detail
