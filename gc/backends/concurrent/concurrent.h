// Short pauses, whatever the size of the heap. Young objects get the exact test by themselves. For
// old ones a Scan guesses while threads run, and the exact test proves its candidates in batches.
//
// That work comes in pieces: a slice of the scan, a batch, a slice of destruction. The background
// thread does them one after another; so does collect_step; and a thread that allocates does some
// whenever the pacer says that the scan is behind.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "gc/backends/concurrent/background_thread.h"
#include "gc/backends/concurrent/scan.h"
#include "gc/backends/map_backend.h"

namespace ftgc::detail {

class ConcurrentBackend final : public MapBackend {
 public:
  using MapBackend::MapBackend;

  [[nodiscard]] Pausing pausing() const noexcept override { return Pausing::as_needed; }
  [[nodiscard]] std::size_t young_limit() const noexcept override;
  [[nodiscard]] bool wants_work() const noexcept override;
  void work(Mutator& self) noexcept override;

  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override;
  CollectResult step(Mutator& self) noexcept override;
  void stop_threads() noexcept override;
  void reset_in_child(bool lock_was_lost) noexcept override;

  // With the collection lock: tests those of `guesses` that are old objects. They may be any
  // addresses.
  Outcome prove(Mutator& self, std::span<Header* const> guesses, Reason reason) noexcept;

 private:
  // scan_ belongs to the holder of scan_mutex_ while `guessing`, and else to the holder of the
  // CollectionLock. A slice has no safepoint, so it also belongs to whoever has stopped the world.
  enum class Stage : std::uint8_t { idle, guessing, proving };

  // How many objects of one kind fit in a pause.
  struct PauseSize {
    void learn(const Outcome& outcome) noexcept;
    [[nodiscard]] std::size_t objects(const Settings& settings) const noexcept;
    Atomic<std::int64_t> picoseconds_each{20'000};
  };

  [[nodiscard]] pacer::Goals goals() const noexcept override;
  void collect_due(Mutator& self) noexcept override;
  void plan_young_tests(const Outcome& last) noexcept;
  [[nodiscard]] bool young_is_due() const noexcept;
  [[nodiscard]] bool scan_is_due() const noexcept;
  [[nodiscard]] bool has_pieces_left() const noexcept;
  [[nodiscard]] bool needs_help() const noexcept;
  void help(Mutator& self) noexcept;
  bool work_in_background(Mutator& self) noexcept;

  // Each of these does one piece. The two that return bool say false if another thread was at it.
  bool try_next_piece(Mutator& self) noexcept;
  bool try_scan_slice() noexcept;
  CollectResult piece_with_lock(Mutator& self, Reason reason) noexcept;
  CollectResult prove_next_batch(Mutator& self, Reason reason) noexcept;
  CollectResult finish_scan(Mutator& self) noexcept;

  CollectResult collect_young(Mutator& self, Reason reason, bool then_scan) noexcept;
  CollectResult collect_all(Mutator& self, Reason reason) noexcept;
  void begin_scan();
  void end_scan() noexcept;
  void abandon_scan() noexcept;

  Atomic<Stage> stage_;
  ByteMutex scan_mutex_;
  std::unique_ptr<Scan> scan_;
  BackgroundThread background_{[this](Mutator& self) { return work_in_background(self); }};
  Atomic<bool> stopped_;

  // For pacing, so relaxed.
  PauseSize young_size_;
  PauseSize batch_size_;
  Atomic<std::size_t> heap_at_start_;
  Atomic<std::size_t> runway_;
  Atomic<std::size_t> work_done_;
  Atomic<std::size_t> work_expected_;
  Atomic<std::size_t> young_since_scan_;
  Atomic<bool> wants_rescan_;
  Atomic<unsigned> tests_to_skip_;  // young collections that only make their objects old

  // With the collection lock.
  unsigned fruitless_tests_ = 0;  // of young objects, in a row
  std::size_t old_at_start_ = 0;
  double work_per_object_ = 3;
  std::size_t peak_heap_ = 0;
  std::int64_t live_estimate_ = 0;  // the heap at the start, less what the batches have freed
  bool may_prove_huge_ = false;
  bool skipped_huge_ = false;
  bool stepping_ = false;
  std::size_t live_after_full_ = 0;
  int opaque_scans_ = 0;  // since the last full collection
  Clock::time_point next_batch_at_;
};

}  // namespace ftgc::detail
