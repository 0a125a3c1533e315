// One pass over the old objects, as a sequence of short tasks.
//
//   guess --+-- many candidates, none custom-traced --> validate them all while threads run
//           |                                              | if that fails thrice
//           +-- otherwise --> order them <-----------------+
//                               |
//                               +-- small components: trial deletion, a batch in each pause
//                               +-- a large one: validate it while threads run
//                               +-- a large custom-traced one: a long pause, if guessed twice
//
// Suspects that host code has seen are validated once more. Those of a failed validation are
// guessed again, a few times at most. A component that the host keeps reviving is treated as a
// custom-traced one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "gc/backends/concurrent/candidates.h"
#include "gc/backends/concurrent/scan.h"
#include "gc/backends/concurrent/validation.h"
#include "gc/collect/collection.h"

namespace ftgc::detail {

// With the collection lock: runs trial deletion on those of `guesses` that are old objects. They
// may be any addresses.
Outcome test_batch(Mutator& self, Backend& backend, std::span<Header* const> guesses, Reason reason,
                   pacer::Slice slice = {}, std::int64_t edge_budget = INT64_MAX) noexcept;

class OldPass {
 public:
  // What its next task needs.
  enum class Need : std::uint8_t {
    nothing,          // call `read`, beside the threads
    pause,            // call `pause`, with the collection lock
    full_collection,  // a component is best tested with the whole heap
    end,
  };

  // In a pause.
  explicit OldPass(Backend& backend);
  // Anywhere, if it needs the end; otherwise in a pause.
  ~OldPass();
  OldPass(const OldPass&) = delete;
  OldPass& operator=(const OldPass&) = delete;

  [[nodiscard]] Need need() const noexcept;
  // Returns the work done, in objects. It reaches no safepoint, and stops early for a pause.
  std::size_t read(Assists& assists, std::size_t budget) noexcept;
  // `slice` is for the destruction of what it finds.
  Outcome pause(Mutator& self, Reason reason, pacer::Slice slice) noexcept;

  // Whether what was postponed must be destroyed first, since it may point at the candidates.
  [[nodiscard]] bool awaits_sweeps() const noexcept;
  [[nodiscard]] bool is_first_subtraction() const noexcept {
    return guesses_left_ == kMostGuesses && scan_->is_subtracting();
  }
  [[nodiscard]] bool can_be_assisted() const noexcept {
    return task_ == Task::guess || task_ == Task::enrol_all || task_ == Task::read_suspects ||
           task_ == Task::acquit;
  }
  [[nodiscard]] bool ran_out_of_memory() const noexcept { return out_of_memory_; }
  // Counting is slower behind the barrier, and a host that steps may leave it up for long.
  void prefer_batches() noexcept { whole_validations_left_ = 0; }

 private:
  enum class Task : std::uint8_t {
    guess,
    begin_next_guess,
    enrol_all,
    enrol_component,
    raise_barrier,
    read_suspects,
    confirm,
    acquit,
    order,
    test_batch,
    put_off_component,
    test_whole_heap,
    end,
  };

  void begin(Task task) noexcept;
  std::size_t step(Assists& assists, std::size_t budget);
  void choose_after_guess();
  void choose_next_component() noexcept;
  std::size_t take_component();
  std::size_t enrol_all(Assists& assists, std::size_t budget);
  std::size_t acquit(Assists& assists, std::size_t budget);
  void give_up_validation() noexcept;
  void run_out_of_memory() noexcept;
  [[nodiscard]] std::size_t batch_weight() const noexcept;

  template <class Step>
  Outcome short_pause(Mutator& self, Reason reason, CollectionEvent::Kind kind, Step step) noexcept;
  void confirm(CollectionState& state);
  Outcome test_next_batch(Mutator& self, Reason reason, pacer::Slice slice) noexcept;

  Backend& backend_;

  Task task_ = Task::guess;
  SharedCardWalk walk_;
  std::unique_ptr<Scan> scan_;
  std::optional<Candidates> candidates_;
  std::optional<Validation> validation_;

  static constexpr int kMostGuesses = 4;  // after the first
  int guesses_left_ = kMostGuesses;
  int whole_validations_left_ = 3;
  int revivals_ = 0;               // that spoiled the validation of a component
  bool has_reprieved_ = false;     // the present suspects
  bool has_reopened_ = false;      // since the last guess
  bool has_put_off_huge_ = false;  // in this guess
  bool may_test_huge_ = false;     // since an earlier guess did
  bool out_of_memory_ = false;
};

}  // namespace ftgc::detail
